// The second store to `y` depends on nothing. ARMv7 lets it go before the first, which does.
//@ check --target aarch64 -> verified
//@ check --target power -> verified
//@ check --target arm -> load-buffering
//@ fix --target arm -> 1 edit
//@ [LIB] lint --target aarch64 -> clean
//@ [LIB] lint --target arm -> load-buffering
//@ [ACQUIRE] check --target arm -> verified
#include "../orders.h"

atomic_int x, y;

void *first(void *arg) {
    atomic_store_explicit(&y, atomic_load_explicit(&x, RLX), RLX);
    atomic_store_explicit(&y, 2, RLX);
    return NULL;
}

void *second(void *arg) {
#ifdef ACQUIRE
    atomic_store_explicit(&x, atomic_load_explicit(&y, ACQ), RLX);
#else
    atomic_store_explicit(&x, atomic_load_explicit(&y, RLX), RLX);
#endif
    return NULL;
}

#ifndef LIB
int main(void) {
    IN_PARALLEL(first, second);
    return 0;
}
#endif
