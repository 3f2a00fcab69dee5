// COH: even relaxed accesses agree on the order of one location's writes.
//@ check -> verified
#include "../orders.h"

atomic_int cell;
int seen_by_first, seen_by_second;

void *first(void *arg) {
    atomic_store_explicit(&cell, 1, RLX);
    seen_by_first = atomic_load_explicit(&cell, RLX);
    return NULL;
}

void *second(void *arg) {
    atomic_store_explicit(&cell, 2, RLX);
    seen_by_second = atomic_load_explicit(&cell, RLX);
    return NULL;
}

int main(void) {
    IN_PARALLEL(first, second);
    assert(!(seen_by_first == 2 && seen_by_second == 1));
}
