// A compiler-only fence orders nothing between threads.
//@ check -> data-race
#include "../orders.h"

int message;
atomic_int ready;

void *sender(void *arg) {
    message = 1;
    atomic_signal_fence(SC);
    atomic_store_explicit(&ready, 1, RLX);
    return NULL;
}

void *receiver(void *arg) {
    while (!atomic_load_explicit(&ready, ACQ)) {}
    message++;
    return NULL;
}

#ifndef LIB
int main(void) { IN_PARALLEL(sender, receiver); }
#endif
