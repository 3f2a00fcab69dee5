// Loops that only read, in shapes that hide it.
//@ [TWO_ENTRIES] check -> verified in 100
//@ [TWO_ENTRIES UNSET] check -> hang
//@ [COUNTED] check -> verified in 600
//@ [COUNTED GIVES_UP] check -> assertion
//@ [FIRST_IS_KEPT] check -> assertion
//@ [SECOND_IS_RELAXED] check -> data-race
#include "../cases/orders.h"

atomic_int stage, side;
int data;

void *advance(void *unused) {
    side = 1;
    data = 1;
    for (int step = 1; step < 30; step++) stage = step;
#ifndef UNSET
    stage = 30;
#endif
    return 0;
}

void *wait(void *unused) {
#if defined TWO_ENTRIES
    if (side) goto middle;
    while (stage != 30) {
    middle:
        if (side == 2) abort();
    }
#elif defined COUNTED
    int seen = stage;
    for (int tries = 0; seen != 30; seen = stage) {
        if (++tries > 1000) {
#ifdef GIVES_UP
            abort();
#endif
            return 0;
        }
    }
#elif defined FIRST_IS_KEPT
    int first = stage, seen = first;
    while (seen != 30) seen = stage;
    assert(first == 30);
#else
    int seen = stage;
    while (seen != 30) seen = atomic_load_explicit(&stage, RLX);
#endif
    return (void *)(intptr_t)data;
}

int main(void) { IN_PARALLEL(advance, wait); }
