// Only an iteration that fails loads `x`, and without the cycle that iteration changes nothing.
//@ check --target aarch64 -> load-buffering
//@ fix --target aarch64 -> 1 edits
#include "../orders.h"

atomic_int ready, x, y;
int saw;

void *starter(void *arg) {
    atomic_store_explicit(&ready, 1, RLX);
    return NULL;
}

void *waiter(void *arg) {
    int last = 0;
    while (!atomic_load_explicit(&ready, RLX)) last = atomic_load_explicit(&x, RLX);
    atomic_store_explicit(&y, 1, RLX);
    saw = last;
    return NULL;
}

void *echo(void *arg) {
    if (atomic_load_explicit(&y, RLX)) atomic_store_explicit(&x, 1, RLX);
    return NULL;
}

int main(void) {
    IN_PARALLEL(starter, waiter, echo);
    return 0;
}
