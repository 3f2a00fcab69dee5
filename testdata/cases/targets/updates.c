// Each update can read the other thread's later one. A loop of LL/SC ends in a branch, and `ldadd` does not.
//@ check --target aarch64 -> load-buffering
//@ check --target arm -> verified
//@ check --target power -> verified
//@ fix --target aarch64 -> 2 edits
//@ [LIB] lint --target aarch64 -> load-buffering
//@ [LIB] lint --target power -> clean
#include "../orders.h"

atomic_int x, y;

void *first(void *arg) {
    atomic_fetch_add_explicit(&x, 1, RLX);
    atomic_fetch_add_explicit(&y, 1, RLX);
    return NULL;
}

void *second(void *arg) {
    atomic_fetch_add_explicit(&y, 1, RLX);
    atomic_fetch_add_explicit(&x, 1, RLX);
    return NULL;
}

#ifndef LIB
int main(void) {
    IN_PARALLEL(first, second);
    return 0;
}
#endif
