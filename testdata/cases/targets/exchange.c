// The branch that ends a loop of LL/SC waits for the value that is stored, and for no other.
//@ check --target arm -> load-buffering
//@ check --target power -> load-buffering
//@ fix --target arm -> 1 edit
//@ fix --target power -> 1 edit
//@ [LIB] lint --target arm -> load-buffering
//@ [LIB] lint --target power -> load-buffering
//@ [LIB] fix --target power -> 1 edit
//@ [ADD] check --target arm -> verified
//@ [ADD] check --target power -> verified
//@ [ADD LIB] lint --target arm -> clean
//@ [OPERAND] check --target arm -> verified
//@ [OPERAND] check --target aarch64 -> load-buffering
#include "../orders.h"

atomic_int x, y, z;
int seen;

void *first(void *arg) {
#if defined ADD
    seen = atomic_fetch_add_explicit(&x, 2, RLX);
#elif defined OPERAND
    seen = atomic_exchange_explicit(&z, atomic_load_explicit(&x, RLX), RLX);
#else
    seen = atomic_exchange_explicit(&x, 2, RLX);
#endif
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
