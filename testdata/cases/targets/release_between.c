// Power's release store is a barrier and a store. AArch64's lets a later store by.
//@ check --target aarch64 -> load-buffering
//@ check --target power -> verified
//@ [LIB] lint --target aarch64 -> load-buffering
//@ [LIB] lint --target power -> clean
#include "../orders.h"

atomic_int x, y, other;
int saw;

void *first(void *arg) {
    saw = atomic_load_explicit(&x, RLX); //~ LIB
    atomic_store_explicit(&other, 1, REL);
    atomic_store_explicit(&y, 1, RLX);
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
