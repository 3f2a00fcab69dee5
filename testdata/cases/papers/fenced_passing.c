// FSL: relaxed accesses carry what fences prepare and collect.
//@ check -> verified
//@ [LATE_FENCE] check -> data-race
//@ [EARLY_FENCE] check -> data-race
//@ [LIB] lint -> clean
//@ [LATE_FENCE LIB] lint -> missing-release
//@ [EARLY_FENCE LIB] lint -> missing-acquire
#include "../orders.h"

int message;
atomic_int ready;

void *sender(void *arg) {
#ifdef LATE_FENCE
    message = 42;
    atomic_store_explicit(&ready, 1, RLX); //~ LATE_FENCE
    atomic_thread_fence(REL);
#else
    message = 42;
    atomic_thread_fence(REL);
    atomic_store_explicit(&ready, 1, RLX);
#endif
    return NULL;
}

void *receiver(void *arg) {
#ifdef EARLY_FENCE
    atomic_thread_fence(ACQ);
    while (!atomic_load_explicit(&ready, RLX)) {} //~ EARLY_FENCE
#else
    while (!atomic_load_explicit(&ready, RLX)) {}
    atomic_thread_fence(ACQ);
#endif
    message++;
    return NULL;
}

#ifndef LIB
int main(void) { IN_PARALLEL(sender, receiver); }
#endif
