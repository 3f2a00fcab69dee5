// A ticket lock around plain data, taken twice by each thread. Stresses spin loops.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#ifndef N
#define N 4
#endif

atomic_uint next_ticket, serving;
int visits[N], total;

void *worker(void *arg) {
    for (int round = 0; round < 2; round++) {
        unsigned ticket = atomic_fetch_add_explicit(&next_ticket, 1, memory_order_relaxed);
        while (atomic_load_explicit(&serving, memory_order_acquire) != ticket) {}
        visits[(intptr_t)arg]++;
        total++;
        atomic_store_explicit(&serving, ticket + 1, memory_order_release);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    for (intptr_t i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
    assert(total == 2 * N);
}
