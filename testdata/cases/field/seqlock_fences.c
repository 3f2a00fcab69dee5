// A sequence lock whose fence stands on the wrong side of the counter lets a torn pair through.
//@ check -> verified
//@ [WRITER_LATE] check -> assertion
//@ [READER_LATE] check -> assertion
//@ [READER_LATE] check --model sc -> verified
//@ [LIB] lint -> clean
#include "../orders.h"

atomic_uint generation;
atomic_int width, height;

void *resize(void *arg) {
    atomic_store_explicit(&generation, 1, RLX);
    atomic_thread_fence(REL);
    atomic_store_explicit(&width, 4, RLX);
    atomic_store_explicit(&height, 4, RLX);
#ifdef WRITER_LATE
    atomic_store_explicit(&generation, 2, RLX);
    atomic_thread_fence(REL);
#else
    atomic_store_explicit(&generation, 2, REL);
#endif
    return NULL;
}

void *measure(void *arg) {
    unsigned before = atomic_load_explicit(&generation, ACQ);
    int w = atomic_load_explicit(&width, RLX), h = atomic_load_explicit(&height, RLX);
#ifndef READER_LATE
    atomic_thread_fence(ACQ);
#endif
    unsigned after = atomic_load_explicit(&generation, ACQ);
    if (before == after && before % 2 == 0) assert(w == h);
    return NULL;
}

#ifndef LIB
int main(void) { IN_PARALLEL(resize, measure); }
#endif
