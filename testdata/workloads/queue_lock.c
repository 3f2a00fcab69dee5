// An MCS queue lock. Stresses pointers between threads and waiting on one's own node.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#ifndef N
#define N 5
#endif

struct waiter {
    _Atomic(struct waiter *) next;
    atomic_int granted;
};

_Atomic(struct waiter *) last;
struct waiter waiters[N];
int total;

void *worker(void *arg) {
    struct waiter *self = &waiters[(intptr_t)arg];
    struct waiter *ahead = atomic_exchange_explicit(&last, self, memory_order_acq_rel);
    if (ahead) {
        atomic_store_explicit(&ahead->next, self, memory_order_release);
        while (!atomic_load_explicit(&self->granted, memory_order_acquire)) {}
    }
    total++;
    struct waiter *expected = self, *behind;
    if (atomic_compare_exchange_strong_explicit(&last, &expected, NULL, memory_order_release, memory_order_relaxed))
        return NULL;
    while (!(behind = atomic_load_explicit(&self->next, memory_order_acquire))) {}
    atomic_store_explicit(&behind->granted, 1, memory_order_release);
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    for (intptr_t i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
    assert(total == N);
}
