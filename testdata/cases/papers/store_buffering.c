// SB: only seq_cst keeps both threads from missing each other.
//@ check -> verified
//@ [WEAK] check -> assertion
//@ [WEAK] check --model sc -> verified
//@ [WEAK] fix --fences -> 2 edits
//@ [WEAK FENCED] check -> verified
//@ relax -> 0 edits
#include "../orders.h"

#ifdef WEAK
#define STORE REL
#define LOAD ACQ
#else
#define STORE SC
#define LOAD SC
#endif

atomic_int left, right;
int saw_left, saw_right;

void *first(void *arg) {
    atomic_store_explicit(&left, 1, STORE);
#ifdef FENCED
    atomic_thread_fence(SC);
#endif
    saw_right = atomic_load_explicit(&right, LOAD);
    return NULL;
}

void *second(void *arg) {
    atomic_store_explicit(&right, 1, STORE);
#ifdef FENCED
    atomic_thread_fence(SC);
#endif
    saw_left = atomic_load_explicit(&left, LOAD);
    return NULL;
}

int main(void) {
    IN_PARALLEL(first, second);
    assert(saw_left || saw_right);
}
