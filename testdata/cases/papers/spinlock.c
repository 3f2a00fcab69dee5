// RSL Fig. 1 and 7: spin relaxed, take the lock with an acquire CAS.
//@ check -> verified
//@ [NO_ACQUIRE] check -> data-race
//@ [NO_RELEASE] check -> data-race
//@ [NO_ACQUIRE] fix -> 1 edit
//@ [NO_RELEASE] fix -> 1 edit
//@ [LIB] lint -> clean
//@ [NO_ACQUIRE LIB] lint -> missing-acquire
//@ [NO_RELEASE LIB] lint -> missing-release
#include "../orders.h"

void lock(atomic_int *available) {
    for (;;) {
        while (!atomic_load_explicit(available, RLX)) {} //~ NO_ACQUIRE
        int expected = 1;
        if (atomic_compare_exchange_strong_explicit(available, &expected, 0, UNLESS(NO_ACQUIRE, ACQ), RLX)) return; //~ NO_ACQUIRE
    }
}

void unlock(atomic_int *available) {
    atomic_store_explicit(available, 1, UNLESS(NO_RELEASE, REL)); //~ NO_RELEASE
}

atomic_int gate = 1;
int balance;

void *deposit(void *arg) {
    lock(&gate);
    balance += 10;
    unlock(&gate);
    return NULL;
}

#ifndef LIB
int main(void) {
    IN_PARALLEL(deposit, deposit, deposit);
    assert(balance == 30);
}
#endif
