// The loser of a lazy initialisation uses the pointer that its failed CAS read, so the failure ordering has to acquire.
//@ check -> verified
//@ [NO_ACQUIRE] check -> data-race|uninit-read
//@ [LIB] lint -> clean
//@ [NO_ACQUIRE LIB] lint -> missing-acquire
#include "../orders.h"

int *_Atomic instance;

int *get(void) {
    int *mine = malloc(sizeof *mine), *theirs = NULL;
    *mine = 6;
    if (atomic_compare_exchange_strong_explicit(&instance, &theirs, mine, ACQ_REL, UNLESS(NO_ACQUIRE, ACQ))) return mine; //~ NO_ACQUIRE
    free(mine);
    return theirs;
}

void *user(void *arg) {
    assert(*get() == 6);
    return NULL;
}

#ifndef LIB
int main(void) { IN_PARALLEL(user, user); }
#endif
