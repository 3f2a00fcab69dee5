// The writer goes on reading what it has published, after RSL's Figure 9, and so do two readers.
//@ check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int data;
atomic_int ready;

void *writer(void *arg) {
    data = 2;
    atomic_store_explicit(&ready, 1, memory_order_release);
    assert(data == 2);
    return NULL;
}

void *reader(void *arg) {
    while (!atomic_load_explicit(&ready, memory_order_acquire)) {}
    assert(data == 2);
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, i == 0 ? writer : reader, NULL);
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    data = 0;
}
