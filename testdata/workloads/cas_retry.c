// Each thread multiplies one number, in the usual C11 loop. Stresses retries that use what the failed CAS read.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#ifndef N
#define N 6
#endif

atomic_long product = 1;

void *worker(void *arg) {
    long factor = (intptr_t)arg + 2;
    long old = atomic_load_explicit(&product, memory_order_relaxed);
    while (!atomic_compare_exchange_weak_explicit(&product, &old, old * factor, memory_order_relaxed, memory_order_relaxed)) {}
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    long expected = 1;
    for (intptr_t i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < N; i++) expected *= i + 2;
    assert(atomic_load_explicit(&product, memory_order_relaxed) == expected);
}
