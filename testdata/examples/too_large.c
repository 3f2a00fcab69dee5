// Far too many executions to visit. With -DSTALE, a few of them fail.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int message, ready, visits;
_Thread_local int ticket;

void *sender(void *arg) {
    message = 1;
    atomic_store_explicit(&ready, 1, memory_order_relaxed);
    return NULL;
}

void *visitor(void *arg) {
    for (int i = 0; i < 20; i++) ticket = visits++;
    return NULL;
}

int main(void) {
    pthread_t threads[5];
    for (int i = 0; i < 5; i++) pthread_create(&threads[i], NULL, i ? visitor : sender, NULL);
#ifdef STALE
    if (atomic_load_explicit(&ready, memory_order_relaxed)) assert(atomic_load_explicit(&message, memory_order_relaxed));
#endif
    for (int i = 0; i < 5; i++) pthread_join(threads[i], NULL);
}
