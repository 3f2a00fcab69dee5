// After a long wait has timed out the search goes on, with the past as it was.
//@ check --patience 10 -> verified
//@ check -> assertion
//@ [RELAXED] check --patience 10 -> data-race
//@ [FORGOTTEN] check --patience 10 -> hang
//@ [POLLS] check --patience 10 -> verified
//@ [POLLS RELAXED] check --patience 10 -> data-race
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t never = PTHREAD_COND_INITIALIZER;
atomic_int expired, early;
int data;

void *wait_then_publish(void *unused) {
    struct timespec deadline = {time(NULL) + 60, 0};
    pthread_mutex_lock(&mutex);
    while (pthread_cond_timedwait(&never, &mutex, &deadline) != ETIMEDOUT) {}
    pthread_mutex_unlock(&mutex);
    pthread_cond_destroy(&never);
    data = 1;
#if defined RELAXED
    atomic_store_explicit(&expired, 1, memory_order_relaxed);
#elif !defined FORGOTTEN
    expired = 1;
#endif
    return unused;
}

int main(void) {
    pthread_t waiter;
    pthread_create(&waiter, NULL, wait_then_publish, NULL);
    early = expired;
    assert(!early);
    while (!expired) {
#ifdef POLLS
        sleep(25);
#endif
    }
    assert(data == 1);
    pthread_join(waiter, NULL);
}
