// A reader-writer lock in one word.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>

enum { WRITER = 1, READER = 2 };

struct rwlock { atomic_uint state; };

void rw_init(struct rwlock *lock) { atomic_init(&lock->state, 0); }

void rw_read_lock(struct rwlock *lock) {
    for (;;) {
        unsigned seen = atomic_load_explicit(&lock->state, memory_order_relaxed);
        if (seen & WRITER) continue;
        if (atomic_compare_exchange_weak_explicit(&lock->state, &seen, seen + READER, memory_order_acquire, memory_order_relaxed)) return;
    }
}

void rw_read_unlock(struct rwlock *lock) {
    atomic_fetch_sub_explicit(&lock->state, READER, memory_order_release);
}

void rw_write_lock(struct rwlock *lock) {
    for (;;) {
        unsigned idle = 0;
        if (atomic_compare_exchange_weak_explicit(&lock->state, &idle, WRITER, memory_order_acquire, memory_order_relaxed)) return;
    }
}

void rw_write_unlock(struct rwlock *lock) {
    atomic_store_explicit(&lock->state, 0, memory_order_release);
}

#ifndef LIB
#include "harness.h"

static struct rwlock lock;
static int value, seen;

static void reader(void) { rw_read_lock(&lock); seen = value; rw_read_unlock(&lock); }
static void writer(void) { rw_write_lock(&lock); value = 1; rw_write_unlock(&lock); }

int main(void) { rw_init(&lock); run2(reader, writer); return seen > value; }
#endif
