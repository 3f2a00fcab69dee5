// What the compiler is told to assume has to hold in every execution.
//@ check -> verified
//@ [RELAXED] check -> assertion
//@ [ALIGNED_TO_64] check -> assertion
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

atomic_int length, ready;
char *volatile block;
volatile int taken;

static void *fill(void *unused) {
    atomic_store_explicit(&length, 1, memory_order_relaxed);
    atomic_store_explicit(&ready, 1, memory_order_release);
    return unused;
}

int main(void) {
    pthread_t filler;
    pthread_create(&filler, 0, fill, 0);
#ifdef RELAXED
    if (atomic_load_explicit(&ready, memory_order_relaxed)) {
#else
    if (atomic_load_explicit(&ready, memory_order_acquire)) {
#endif
        int seen = atomic_load_explicit(&length, memory_order_relaxed);
        __builtin_assume(seen != 0);
        taken = seen;
    }
    block = malloc(64);
#ifdef ALIGNED_TO_64
    *(char *)__builtin_assume_aligned(block, 64) = 0;
#else
    *(char *)__builtin_assume_aligned(block + 4, 16, 4) = 0;
#endif
    pthread_join(filler, 0);
}
