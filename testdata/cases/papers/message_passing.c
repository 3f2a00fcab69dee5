// RSL Fig. 5 and 8: a release write hands plain memory to an acquire read.
//@ check -> verified
//@ [NO_ACQUIRE] check -> data-race
//@ [NO_RELEASE] check -> data-race
//@ [NO_ACQUIRE] fix -> 1 edit
//@ [NO_ACQUIRE NO_RELEASE] fix -> 2 edits
//@ [NO_ACQUIRE NO_RELEASE] fix --fences -> 2 edits
//@ relax -> 0 edits
//@ [LIB] lint -> clean
//@ [NO_ACQUIRE LIB] lint -> missing-acquire
//@ [NO_RELEASE LIB] lint -> missing-release
//@ [NO_RELEASE LIB] fix -> 1 edit
#include "../orders.h"

int message;
atomic_int ready;

void *sender(void *arg) {
    message = 42;
    atomic_store_explicit(&ready, 1, UNLESS(NO_RELEASE, REL)); //~ NO_RELEASE
    return NULL;
}

void *receiver(void *arg) {
    while (!atomic_load_explicit(&ready, UNLESS(NO_ACQUIRE, ACQ))) {} //~ NO_ACQUIRE
    message++;
    return NULL;
}

#ifndef LIB
int main(void) {
    IN_PARALLEL(sender, receiver);
    assert(message == 43);
}
#endif
