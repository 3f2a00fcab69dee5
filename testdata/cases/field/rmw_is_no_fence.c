// A seq_cst read-modify-write does not order the relaxed load after it, although x86 makes it seem so.
//@ check -> verified
//@ [NO_FENCE] check -> assertion
#include "../orders.h"

atomic_int sleepers, work;
int slept, woke;

void *sleeper(void *arg) {
    atomic_fetch_add_explicit(&sleepers, 1, SC);
#ifndef NO_FENCE
    atomic_thread_fence(SC);
#endif
    slept = !atomic_load_explicit(&work, RLX);
    return NULL;
}

void *waker(void *arg) {
    atomic_store_explicit(&work, 1, RLX);
    atomic_thread_fence(SC);
    woke = atomic_load_explicit(&sleepers, SC);
    return NULL;
}

int main(void) {
    IN_PARALLEL(sleeper, waker);
    assert(!slept || woke);
}
