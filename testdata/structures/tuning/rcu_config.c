// Read-copy-update of a global configuration, with one updater and a flag for each reader.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

enum { READERS = 2 };

struct config { int low, high; };

static _Atomic(struct config *) current;
static atomic_bool reading[READERS];

void rcu_read_lock(int reader) {
    atomic_store_explicit(&reading[reader], true, memory_order_relaxed);
    atomic_thread_fence(memory_order_seq_cst);
}

void rcu_read_unlock(int reader) {
    atomic_store_explicit(&reading[reader], false, memory_order_release);
}

void rcu_synchronize(void) {
    atomic_thread_fence(memory_order_seq_cst);
    for (int i = 0; i < READERS; i++)
        while (atomic_load_explicit(&reading[i], memory_order_acquire)) {}
}

int config_width(int reader) {
    rcu_read_lock(reader);
    struct config *config = atomic_load_explicit(&current, memory_order_acquire);
    int width = config ? config->high - config->low : 0;
    rcu_read_unlock(reader);
    return width;
}

void config_set(int low, int high) {
    struct config *fresh = malloc(sizeof *fresh);
    fresh->low = low;
    fresh->high = high;
    struct config *old = atomic_load_explicit(&current, memory_order_relaxed);
    atomic_store_explicit(&current, fresh, memory_order_release);
    rcu_synchronize();
    free(old);
}

#ifndef LIB
#include "harness.h"

static void reader(void) { assert(config_width(0) == 2); }
static void updater(void) { config_set(5, 7); }

int main(void) { config_set(1, 3); run2(reader, updater); }
#endif
