// A lock that its owner may take again.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
struct rlock { atomic_int owner; int depth; long total; };
void enter(struct rlock *l, int self) {
    if (atomic_load_explicit(&l->owner, memory_order_relaxed) != self)
        for (int none = 0; !atomic_compare_exchange_weak_explicit(&l->owner, &none, self, memory_order_acquire, memory_order_relaxed);) none = 0;
    l->depth++;
}
void leave(struct rlock *l) { if (--l->depth == 0) atomic_store_explicit(&l->owner, 0, memory_order_release); }
void add(struct rlock *l, int self) { enter(l, self); l->total++; leave(l); }

#ifndef LIB
#include "harness.h"
static struct rlock l;
static void a(void) { enter(&l, 1); add(&l, 1); leave(&l); }
static void b(void) { add(&l, 2); }
int main(void) { run2(a, b); assert(l.total == 2); }
#endif
