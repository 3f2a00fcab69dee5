// SecRSL, Fig. 1: what is sent ends in a public place, so it has to be public.
//@ check --secret key --public shown -> verified
//@ [SENDS_KEY] check --secret key --public shown -> secret-leak
//@ [FLAGS_KEY] check --secret key --public shown -> secret-leak
//@ [SENDS_KEY] fix --secret key --public shown -> refused
#include "../cases/orders.h"

int key = 5, greeting = 3, message, shown;
atomic_int ready;

void *sender(void *unused) {
    *(volatile int *)&message = key;
#ifndef SENDS_KEY
    message = greeting;
#endif
#ifdef FLAGS_KEY
    atomic_store_explicit(&ready, key | 1, REL);
#else
    atomic_store_explicit(&ready, 1, REL);
#endif
    return NULL;
}

void *receiver(void *unused) {
    while (!atomic_load_explicit(&ready, ACQ)) {}
    shown = message;
    return NULL;
}

int main(void) { IN_PARALLEL(sender, receiver); }
