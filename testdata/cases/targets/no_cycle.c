// An unordered pair on a path from a load to a store that it cannot read: the path is there only
// if the load reads zero.
//@ check --target aarch64 -> verified
//@ check --target power -> verified
//@ [ON_ONE] check --target aarch64 -> load-buffering
//@ [ON_ONE] fix --target aarch64 -> 1 edits
#include "../orders.h"

#ifdef ON_ONE
#define WANTED 1
#else
#define WANTED 0
#endif

atomic_int x, y;
int saw;

void *first(void *arg) {
    if (atomic_load_explicit(&x, RLX) == WANTED) atomic_store_explicit(&y, 1, RLX);
    return NULL;
}

void *second(void *arg) {
    saw = atomic_load_explicit(&y, RLX); //~ ON_ONE
    atomic_store_explicit(&x, 1, RLX);
    return NULL;
}

int main(void) {
    IN_PARALLEL(first, second);
    return 0;
}
