#include "mailbox.h"

void send(struct mailbox *box) {
    box->letter = GREETING;
    atomic_store_explicit(&box->is_full, 1, memory_order_release);
}

void count_sent(struct mailbox *box) {
    lock(&box->counting);
    box->uses++;
    unlock(&box->counting);
}
