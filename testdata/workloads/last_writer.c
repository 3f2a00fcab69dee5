// Each thread stores to one location, which is read only after the joins. Stresses orders of writes that no read sees.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#ifndef N
#define N 9
#endif

atomic_long latest;

void *worker(void *arg) {
    atomic_store_explicit(&latest, (intptr_t)arg + 1, memory_order_relaxed);
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    for (intptr_t i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
    long winner = atomic_load_explicit(&latest, memory_order_relaxed);
    assert(1 <= winner && winner <= N);
}
