// A thread reads its own write back. That read waits for the first one only if the written value does.
//@ check --target aarch64 -> load-buffering
//@ check --target arm -> load-buffering
//@ check --target power -> verified
//@ fix --target aarch64 -> 1 edit
//@ [LIB] lint --target aarch64 -> load-buffering
//@ [LIB] lint --target power -> clean
//@ [ACQUIRE] check --target aarch64 -> load-buffering
//@ [EXCHANGE] check --target aarch64 -> load-buffering
//@ [EXCHANGE LIB] lint --target aarch64 -> load-buffering
//@ [EXCHANGE ACQUIRE] check --target aarch64 -> verified
//@ [EXCHANGE ACQUIRE LIB] lint --target aarch64 -> clean
//@ [COMPUTED] check --target aarch64 -> verified
//@ [COMPUTED] check --target arm -> verified
//@ [COMPUTED LIB] lint --target arm -> clean
//@ [ADD] check --target aarch64 -> verified
//@ [ADD LIB] lint --target aarch64 -> clean
#include "../orders.h"

atomic_int x, y;
int seen;

void *first(void *arg) {
#if defined EXCHANGE
    seen = atomic_exchange_explicit(&x, 2, RLX);
#elif defined ADD
    seen = atomic_fetch_add_explicit(&x, 2, RLX);
#elif defined COMPUTED
    atomic_store_explicit(&x, atomic_load_explicit(&x, RLX) + 2, RLX);
#else
    seen = atomic_load_explicit(&x, RLX);
    atomic_store_explicit(&x, 2, RLX);
#endif
#ifdef ACQUIRE
    int back = atomic_load_explicit(&x, ACQ);
#else
    int back = atomic_load_explicit(&x, RLX);
#endif
    atomic_store_explicit(&y, back - 1, RLX);
    return NULL;
}

void *second(void *arg) {
    atomic_store_explicit(&x, atomic_load_explicit(&y, RLX), RLX);
    return NULL;
}

#ifndef LIB
int main(void) {
    IN_PARALLEL(first, second);
    return 0;
}
#endif
