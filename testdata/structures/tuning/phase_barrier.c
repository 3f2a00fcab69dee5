// A centralised barrier. Only its callers know what crosses it.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>

struct barrier { unsigned parties; atomic_uint arrived, phase; };

void barrier_init(struct barrier *barrier, unsigned parties) {
    barrier->parties = parties;
    atomic_init(&barrier->arrived, 0);
    atomic_init(&barrier->phase, 0);
}

void barrier_wait(struct barrier *barrier) {
    unsigned phase = atomic_load_explicit(&barrier->phase, memory_order_relaxed);
    if (atomic_fetch_add_explicit(&barrier->arrived, 1, memory_order_acq_rel) + 1 == barrier->parties) {
        atomic_store_explicit(&barrier->arrived, 0, memory_order_relaxed);
        atomic_store_explicit(&barrier->phase, phase + 1, memory_order_release);
    } else {
        while (atomic_load_explicit(&barrier->phase, memory_order_acquire) == phase) {}
    }
}

#ifndef LIB
#include "harness.h"

static struct barrier barrier;
static int left, right;

static void first(void) { left = 1; barrier_wait(&barrier); assert(right == 1); }
static void second(void) { right = 1; barrier_wait(&barrier); assert(left == 1); }

int main(void) { barrier_init(&barrier, 2); run2(first, second); }
#endif
