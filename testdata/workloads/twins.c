// Identical threads take a test-and-set lock twice. Stresses symmetry reduction.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#ifdef SPAWN_SYMMETRIC
#include <genmc.h>
#endif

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
#ifdef SPAWN_SYMMETRIC
    // For GenMC, which has to be told.
    pthread_t previous = threads[0] = __VERIFIER_spawn(worker, NULL);
    for (int i = 1; i < N; i++) previous = threads[i] = __VERIFIER_spawn_symmetric(worker, NULL, previous);
    for (int i = 0; i < N; i++) __VERIFIER_join_symmetric(threads[i]);
#else
    for (int i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, NULL);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
#endif
    assert(total == 2 * N);
}
