// After RSL's adequacy theorem, with deallocation added: besides races, no access to freed or foreign memory and no read of what was never written.
//@ check -> verified
//@ [UNINIT] check -> uninit-read
//@ [FREED] check -> use-after-free
//@ [TWICE] check -> double-free|use-after-free
//@ [PAST_END] check -> invalid-access
#include "../orders.h"

int *_Atomic box;
volatile int slot;

void *producer(void *arg) {
    int *cell = malloc(sizeof *cell);
#ifndef UNINIT
    *cell = 3;
#endif
    atomic_store_explicit(&box, cell, REL);
    return NULL;
}

void *consumer(void *arg) {
    int *cell;
    while (!(cell = atomic_load_explicit(&box, ACQ))) {}
#ifdef PAST_END
    slot = 1;
#endif
    if (cell[slot] == 3) slot = 0;
    free(cell);
    return NULL;
}

int main(void) {
    IN_PARALLEL(producer, consumer);
#if defined FREED
    return *atomic_load(&box) == 3;
#elif defined TWICE
    free(atomic_load(&box));
#endif
}
