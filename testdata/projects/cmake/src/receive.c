#include "../include/mailbox.h"

const char *receive(struct mailbox *box) {
    while (!atomic_load_explicit(&box->is_full, memory_order_relaxed)) {}
    return box->letter;
}

void count_received(struct mailbox *box) {
    lock(&box->counting);
    box->uses--;
    unlock(&box->counting);
}
