// The unroller leaves an `llvm.assume` about the count of pauses, and the wait is a spin all the same.
//@ levels: 2 3
//@ check -> verified
#include <pthread.h>
#include <stdatomic.h>

atomic_int ready;

static void *wait_for_it(void *unused) {
    for (unsigned step = 0; !atomic_load_explicit(&ready, memory_order_acquire); step++) {
#pragma clang loop unroll_count(8)
        for (unsigned i = 0; i < (step & 63); i++) __builtin_ia32_pause();
    }
    return unused;
}

int main(void) {
    pthread_t waiter;
    pthread_create(&waiter, 0, wait_for_it, 0);
    atomic_store_explicit(&ready, 1, memory_order_release);
    pthread_join(waiter, 0);
}
