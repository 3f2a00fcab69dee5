// Store buffering: with release and acquire, each thread can miss the other's store.
//@ check -> assertion
//@ check --model sc -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int left, right;
int saw_left;

void *other(void *arg) {
    atomic_store_explicit(&right, 1, memory_order_release);
    saw_left = atomic_load_explicit(&left, memory_order_acquire);
    return NULL;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, other, NULL);
    atomic_store_explicit(&left, 1, memory_order_release);
    int saw_right = atomic_load_explicit(&right, memory_order_acquire);
    pthread_join(thread, NULL);
    assert(saw_left || saw_right);
}
