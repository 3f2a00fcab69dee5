// A ring of three. Only the threads whose store can overtake their load need a branch.
//@ check --target aarch64 -> load-buffering
//@ fix --target aarch64 -> 2 edits
//@ fix --target power -> 2 edits
//@ [FENCED] fix --target arm -> 1 edits
//@ [FENCED RELEASED] check --target arm -> verified
#include "../orders.h"

atomic_int x, y, z;
int first_saw, second_saw;

void *first(void *arg) {
    first_saw = atomic_load_explicit(&x, RLX);
#ifdef FENCED
    atomic_thread_fence(ACQ);
#endif
    atomic_store_explicit(&y, 1, RLX);
    return NULL;
}

void *second(void *arg) {
    second_saw = atomic_load_explicit(&y, RLX);
#ifdef RELEASED
    atomic_store_explicit(&z, 1, REL);
#else
    atomic_store_explicit(&z, 1, RLX);
#endif
    return NULL;
}

void *third(void *arg) {
    atomic_store_explicit(&x, atomic_load_explicit(&z, RLX), RLX);
    return NULL;
}

int main(void) {
    IN_PARALLEL(first, second, third);
    return 0;
}
