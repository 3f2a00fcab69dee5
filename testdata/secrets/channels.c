// SecRSL, section 6.3: synchronous channels whose flag carries the message's class. One counts with
// release and acquire (Fig. 9), and the other, with WITH_CAS, takes the flag with a compare-exchange.
//@ check --secret key --public shown -> verified
//@ [WITH_CAS] check --secret key --public shown -> verified
//@ [SWAPS_CLASSES] check --secret key --public shown -> secret-leak
//@ [SWAPS_CLASSES WITH_CAS] check --secret key --public shown -> secret-leak
//@ [KEEPS_MESSAGE] check --secret key --public shown -> secret-leak
#include "../cases/orders.h"

enum { LOW = 1, HIGH, TAKEN };

unsigned key = 3, cell, received, vault, shown;
atomic_uint flag;

#ifdef WITH_CAS
static int take(unsigned value) { return atomic_compare_exchange_strong_explicit(&flag, &value, 0, ACQ, RLX); }

static void send(unsigned value, unsigned class) {
    cell = value;
    atomic_store_explicit(&flag, class, REL);
    while (!take(TAKEN)) {}
}

static unsigned receive(unsigned *into) {
    unsigned class;
    do class = atomic_load_explicit(&flag, RLX);
    while ((class != LOW && class != HIGH) || !take(class));
    *into = cell;
    atomic_store_explicit(&flag, TAKEN, REL);
    return class;
}
#else
// Between messages, the cell holds the sender's count.
static void send(unsigned value, unsigned class) {
    unsigned count = cell;
    cell = value;
    atomic_store_explicit(&flag, count + class, REL);
    while (atomic_load_explicit(&flag, ACQ) != count + TAKEN) {}
#ifndef KEEPS_MESSAGE
    cell = count + TAKEN;
#endif
}

static unsigned receive(unsigned *into) {
    unsigned class;
    do class = atomic_load_explicit(&flag, ACQ) - received;
    while (class != LOW && class != HIGH);
    *into = cell;
    atomic_store_explicit(&flag, received += TAKEN, REL);
    return class;
}
#endif

void *sender(void *unused) {
    send(key, HIGH);
    send(7, LOW);
    return NULL;
}

void *receiver(void *unused) {
    for (int i = 0; i < 2; i++) {
        unsigned value, class = receive(&value);
#ifdef SWAPS_CLASSES
        class = LOW + HIGH - class;
#endif
        *(class == LOW ? &shown : &vault) = value;
    }
    return NULL;
}

int main(void) { IN_PARALLEL(sender, receiver); }
