// After RSL Fig. 9: two readers each take a fraction, which is enough to read and not to write.
//@ check -> verified
//@ [WRITES] check -> data-race
//@ [WRITES] fix -> refused
//@ [NO_ACQUIRE] fix -> 1 edit
#include "../orders.h"

int table;
atomic_int ready;

void *writer(void *arg) {
    table = 7;
    atomic_store_explicit(&ready, 1, REL);
    return NULL;
}

void *reader(void *arg) {
    while (!atomic_load_explicit(&ready, UNLESS(NO_ACQUIRE, ACQ))) {} //~ NO_ACQUIRE
    assert(table != 0);
#ifdef WRITES
    table = 8;
#endif
    return NULL;
}

int main(void) { IN_PARALLEL(writer, reader, reader); }
