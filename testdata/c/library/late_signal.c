// POSIX lets a wait that times out take a signal with it, which the other waiter then never gets.
//@ check -> deadlock
//@ [BROADCASTS] check -> verified
//@ [PASSES_ON] check -> verified
#include "../../cases/orders.h"
#include <time.h>

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
int ready;

void *impatient(void *arg) {
    pthread_mutex_lock(&lock);
    int timed_out = !ready && pthread_cond_timedwait(&changed, &lock, &(struct timespec){1L << 30});
#ifdef PASSES_ON
    timed_out = 0;
#endif
    if (!timed_out) pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
    return NULL;
}

void *patient(void *arg) {
    pthread_mutex_lock(&lock);
    while (!ready) pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
    return NULL;
}

void *producer(void *arg) {
    pthread_mutex_lock(&lock);
    ready = 1;
#ifdef BROADCASTS
    pthread_cond_broadcast(&changed);
#else
    pthread_cond_signal(&changed);
#endif
    pthread_mutex_unlock(&lock);
    return NULL;
}

int main(void) { IN_PARALLEL(impatient, patient, producer); }
