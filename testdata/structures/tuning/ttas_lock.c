// A test-and-test-and-set lock. Only its callers know what it protects.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>

struct spinlock { atomic_bool held; };

void spin_init(struct spinlock *lock) { atomic_init(&lock->held, false); }

void spin_lock(struct spinlock *lock) {
    while (atomic_exchange_explicit(&lock->held, true, memory_order_acquire))
        while (atomic_load_explicit(&lock->held, memory_order_relaxed)) {}
}

bool spin_trylock(struct spinlock *lock) {
    if (atomic_load_explicit(&lock->held, memory_order_relaxed)) return false;
    return !atomic_exchange_explicit(&lock->held, true, memory_order_acquire);
}

void spin_unlock(struct spinlock *lock) {
    atomic_store_explicit(&lock->held, false, memory_order_release);
}

#ifndef LIB
#include "harness.h"

static struct spinlock lock;
static int total;

static void waits(void) { spin_lock(&lock); total++; spin_unlock(&lock); }
static void tries(void) { if (spin_trylock(&lock)) { total++; spin_unlock(&lock); } }

int main(void) { spin_init(&lock); run2(waits, tries); }
#endif
