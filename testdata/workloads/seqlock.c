// A sequence lock with one writer and N readers that each try once. Stresses fences and stale reads.
//@ [N=2] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#ifndef N
#define N 3
#endif

atomic_uint version, low, high;
unsigned snapshot[N];

void *writer(void *arg) {
    for (unsigned round = 1; round <= 2; round++) {
        atomic_store_explicit(&version, 2 * round - 1, memory_order_relaxed);
        atomic_thread_fence(memory_order_release);
        atomic_store_explicit(&low, round, memory_order_relaxed);
        atomic_store_explicit(&high, round, memory_order_relaxed);
        atomic_store_explicit(&version, 2 * round, memory_order_release);
    }
    return NULL;
}

void *reader(void *arg) {
    unsigned before = atomic_load_explicit(&version, memory_order_acquire);
    unsigned a = atomic_load_explicit(&low, memory_order_relaxed);
    unsigned b = atomic_load_explicit(&high, memory_order_relaxed);
    atomic_thread_fence(memory_order_acquire);
    if (atomic_load_explicit(&version, memory_order_relaxed) == before && before % 2 == 0) {
        assert(a == b);
        snapshot[(intptr_t)arg] = a;
    }
    return NULL;
}

int main(void) {
    pthread_t threads[N + 1];
    pthread_create(&threads[N], NULL, writer, NULL);
    for (intptr_t i = 0; i < N; i++) pthread_create(&threads[i], NULL, reader, (void *)i);
    for (int i = 0; i <= N; i++) pthread_join(threads[i], NULL);
}
