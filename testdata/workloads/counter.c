// Each thread adds to one counter twice. Stresses read-modify-writes.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#ifndef N
#define N 5
#endif

atomic_long total;

void *worker(void *arg) {
    long step = (intptr_t)arg + 1;
    atomic_fetch_add_explicit(&total, step, memory_order_relaxed);
    atomic_fetch_add_explicit(&total, step, memory_order_relaxed);
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    for (intptr_t i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
    assert(atomic_load_explicit(&total, memory_order_relaxed) == N * (N + 1));
}
