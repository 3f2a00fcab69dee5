// Identical threads take a test-and-set lock twice. Stresses symmetry reduction.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

#ifndef N
#define N 5
#endif

atomic_int held;
int total;

void *worker(void *arg) {
    for (int round = 0; round < 2; round++) {
        int expected;
        do expected = 0;
        while (!atomic_compare_exchange_strong_explicit(&held, &expected, 1, memory_order_acquire, memory_order_relaxed));
        total++;
        atomic_store_explicit(&held, 0, memory_order_release);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    for (int i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, NULL);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
    assert(total == 2 * N);
}
