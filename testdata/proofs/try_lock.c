// A lock that starts out taken, and that two threads try once each, after RSL's Figure 10.
//@ check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

int data;
atomic_int taken = 1;

bool try_lock(void) {
    int expected = 0;
    return atomic_compare_exchange_strong_explicit(&taken, &expected, 1, memory_order_acquire, memory_order_relaxed);
}

void unlock(void) {
    atomic_store_explicit(&taken, 0, memory_order_release);
}

void *visitor(void *arg) {
    if (try_lock()) {
        assert(data == 2 || data == 3);
        data = 3;
        unlock();
    }
    return NULL;
}

int main(void) {
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, visitor, NULL);
    data = 2;
    unlock();
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}
