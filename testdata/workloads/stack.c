// A Treiber stack: each thread pushes a node and pops one. Stresses CAS retry loops and the heap.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

#ifndef N
#define N 4
#endif

struct node {
    struct node *below;
    long value;
};

_Atomic(struct node *) top;
long popped[N];

void *worker(void *arg) {
    struct node *node = malloc(sizeof *node), *seen;
    node->value = (intptr_t)arg + 1;
    do {
        seen = atomic_load_explicit(&top, memory_order_relaxed);
        node->below = seen;
    } while (!atomic_compare_exchange_strong_explicit(&top, &seen, node, memory_order_release, memory_order_relaxed));
    do {
        node = seen = atomic_load_explicit(&top, memory_order_acquire);
    } while (!atomic_compare_exchange_strong_explicit(&top, &seen, node->below, memory_order_relaxed, memory_order_relaxed));
    popped[(intptr_t)arg] = node->value;
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    long sum = 0;
    for (intptr_t i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < N; i++) sum += popped[i];
    assert(sum == N * (N + 1) / 2);
}
