// Mellor-Crummey and Scott's queue lock.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

struct mcs_node { _Atomic(struct mcs_node *) next; atomic_bool waiting; };
struct mcs_lock { _Atomic(struct mcs_node *) tail; };

void mcs_init(struct mcs_lock *lock) { atomic_init(&lock->tail, NULL); }

void mcs_lock(struct mcs_lock *lock, struct mcs_node *me) {
    *me = (struct mcs_node){NULL, true};
    struct mcs_node *before = atomic_exchange_explicit(&lock->tail, me, memory_order_acq_rel);
    if (!before) return;
    atomic_store_explicit(&before->next, me, memory_order_release);
    while (atomic_load_explicit(&me->waiting, memory_order_acquire)) {}
}

void mcs_unlock(struct mcs_lock *lock, struct mcs_node *me) {
    struct mcs_node *after = atomic_load_explicit(&me->next, memory_order_acquire);
    if (!after) {
        struct mcs_node *expected = me;
        if (atomic_compare_exchange_strong_explicit(&lock->tail, &expected, NULL, memory_order_release, memory_order_relaxed)) return;
        while (!(after = atomic_load_explicit(&me->next, memory_order_acquire))) {}
    }
    atomic_store_explicit(&after->waiting, false, memory_order_release);
}

#ifndef LIB
#include "harness.h"

static struct mcs_lock lock;
static struct mcs_node nodes[2];
static int total;

static void add(struct mcs_node *me) { mcs_lock(&lock, me); total++; mcs_unlock(&lock, me); }
static void first(void) { add(&nodes[0]); }
static void second(void) { add(&nodes[1]); }

int main(void) { mcs_init(&lock); run2(first, second); assert(total == 2); }
#endif
