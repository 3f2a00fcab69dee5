// A table made on first use. The loser of the race adopts the winner's.
// shape: cas
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdlib.h>

struct table { int base, step; };
struct lazy { _Atomic(struct table *) table; };

void lazy_init(struct lazy *lazy) { atomic_init(&lazy->table, NULL); }
void lazy_destroy(struct lazy *lazy) { free(atomic_load_explicit(&lazy->table, memory_order_relaxed)); }

static struct table *get(struct lazy *lazy) {
    struct table *table = atomic_load_explicit(&lazy->table, memory_order_acquire);
    if (table) return table;
    struct table *fresh = malloc(sizeof *fresh);
    fresh->base = 3;
    fresh->step = 2;
    if (atomic_compare_exchange_strong_explicit(&lazy->table, &table, fresh, memory_order_release, memory_order_acquire)) return fresh;
    free(fresh);
    return table;
}

int lazy_lookup(struct lazy *lazy, int i) {
    struct table *table = get(lazy);
    return table->base + i * table->step;
}

#ifndef LIB
#include "harness.h"

static struct lazy lazy;

static void user(void) { assert(lazy_lookup(&lazy, 2) == 7); }

int main(void) { lazy_init(&lazy); run2(user, user); lazy_destroy(&lazy); }
#endif
