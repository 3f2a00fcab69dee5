// Drepper's three-state mutex.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdlib.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { FREE, HELD, CONTENDED };

struct mutex { atomic_int state; };

void mutex_init(struct mutex *mutex) { atomic_init(&mutex->state, FREE); }

static void lock_slowly(struct mutex *mutex) {
    while (atomic_exchange_explicit(&mutex->state, CONTENDED, memory_order_acquire) != FREE)
        syscall(SYS_futex, &mutex->state, FUTEX_WAIT_PRIVATE, CONTENDED, NULL, NULL, 0);
}

void mutex_lock(struct mutex *mutex) {
    int expected = FREE;
    if (!atomic_compare_exchange_strong_explicit(&mutex->state, &expected, HELD, memory_order_acquire, memory_order_relaxed))
        lock_slowly(mutex);
}

void mutex_unlock(struct mutex *mutex) {
    if (atomic_exchange_explicit(&mutex->state, FREE, memory_order_release) == CONTENDED)
        syscall(SYS_futex, &mutex->state, FUTEX_WAKE_PRIVATE, 1, NULL, NULL, 0);
}

#ifndef LIB
#include "harness.h"

static struct mutex mutex;
static int total;

static void add(void) { mutex_lock(&mutex); total++; mutex_unlock(&mutex); }

int main(void) { mutex_init(&mutex); run2(add, add); assert(total == 2); }
#endif
