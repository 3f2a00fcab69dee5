// Store buffering around a ring, all seq_cst. Stresses the SC axiom.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#ifndef N
#define N 8
#endif

atomic_int raised[N];
int seen[N];

void *worker(void *arg) {
    intptr_t self = (intptr_t)arg;
    atomic_store(&raised[self], 1);
    int first = atomic_load(&raised[(self + 1) % N]);
    seen[self] = first + 2 * atomic_load(&raised[(self + 2) % N]);
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    int any = 0;
    for (intptr_t i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < N; i++) any |= seen[i] & 1;
    assert(any);
}
