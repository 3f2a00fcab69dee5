// A hoisted load races for real once its value is used, whichever thread is explored first.
//@ check -> verified
//@ [READER_FIRST] check -> verified
//@ [USED] check -> data-race
//@ [USED READER_FIRST] check -> data-race
//@ [IGNORED_ARGUMENT] check -> data-race
#include "../../cases/orders.h"

int message, result;
atomic_int ready;

__attribute__((noinline)) void sink(int value) { __asm__ volatile("" ::"r"(value)); }

void *sender(void *arg) {
    message = 42;
    atomic_store_explicit(&ready, 1, REL);
    return NULL;
}

void *receiver(void *arg) {
#if defined USED
    result = atomic_load_explicit(&ready, ACQ) ? -1 : message;
#elif defined IGNORED_ARGUMENT
    sink(message);
#else
    result = atomic_load_explicit(&ready, ACQ) ? message : -1;
#endif
    return NULL;
}

int main(void) {
#ifdef READER_FIRST
    IN_PARALLEL(receiver, sender);
#else
    IN_PARALLEL(sender, receiver);
#endif
}
