// The race is in a failed iteration, of a function that also has an attempt to drop.
//@ check -> data-race
#include "../cases/orders.h"

atomic_int go, left;
int x, seen;

void *reader(void *unused) {
    atomic_store_explicit(&go, 1, memory_order_relaxed);
    while (!atomic_load_explicit(&left, memory_order_relaxed)) {}
    seen = x;
    return NULL;
}

void *waiter(void *unused) {
    while (!atomic_load_explicit(&go, memory_order_relaxed)) __atomic_fetch_or(&x, 0, __ATOMIC_RELAXED);
    atomic_store_explicit(&left, 1, memory_order_relaxed);
    if (atomic_load(&left) || atomic_load(&left)) return NULL;
    abort();
}

int main(void) { IN_PARALLEL(reader, waiter); }
