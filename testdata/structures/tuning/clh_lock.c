// The CLH queue lock, in which each owner frees the node of the one before.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdlib.h>

struct clh_node { atomic_int busy; };
struct clh_lock { _Atomic(struct clh_node *) tail; struct clh_node *owner; };

static struct clh_node *new_node(int busy) {
    struct clh_node *node = malloc(sizeof *node);
    atomic_init(&node->busy, busy);
    return node;
}

void clh_init(struct clh_lock *lock) { atomic_init(&lock->tail, new_node(0)); }
void clh_destroy(struct clh_lock *lock) { free(atomic_load_explicit(&lock->tail, memory_order_relaxed)); }

void clh_lock(struct clh_lock *lock) {
    struct clh_node *me = new_node(1);
    struct clh_node *before = atomic_exchange_explicit(&lock->tail, me, memory_order_acq_rel);
    while (atomic_load_explicit(&before->busy, memory_order_acquire)) {}
    free(before);
    lock->owner = me;
}

void clh_unlock(struct clh_lock *lock) {
    atomic_store_explicit(&lock->owner->busy, 0, memory_order_release);
}

#ifndef LIB
#include "harness.h"

static struct clh_lock lock;
static int total;

static void add(void) { clh_lock(&lock); total++; clh_unlock(&lock); }

int main(void) { clh_init(&lock); run2(add, add); clh_destroy(&lock); assert(total == 2); }
#endif
