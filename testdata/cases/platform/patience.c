// Under --patience a long wait times out if, and only if, no other thread can move.
//@ [CONDITION] check -> assertion
//@ [CONDITION] check --patience 10 -> verified
//@ [CONDITION] check --patience 100 -> assertion
//@ [CONDITION LOST] check --patience 10 -> assertion
//@ [CONDITION LOST] check --patience 10 --sample 20 -> assertion
//@ [SEMAPHORE] check -> assertion
//@ [SEMAPHORE] check --patience 10 -> verified
//@ [SEMAPHORE LOST] check --patience 10 -> assertion
//@ [MUTEX] check -> assertion
//@ [MUTEX] check --patience 10 -> verified
//@ [WATCHDOG] check -> assertion
//@ [WATCHDOG] check --patience 10 --deny all -> verified
//@ [WATCHDOG LOST] check --patience 10 -> assertion
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
sem_t posted;
int done;

void *work(void *unused) {
    pthread_mutex_lock(&mutex);
#ifndef LOST
    done = 1;
    pthread_cond_signal(&changed);
    sem_post(&posted);
#endif
    pthread_mutex_unlock(&mutex);
    return unused;
}

void *watch(void *unused) {
    sleep(60);
    abort();
}

int main(void) {
    pthread_t worker, watchdog;
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += 60;
    sem_init(&posted, 0, 0);
    pthread_create(&worker, NULL, work, NULL);
#if defined CONDITION
    pthread_mutex_lock(&mutex);
    while (!done) assert(pthread_cond_timedwait(&changed, &mutex, &deadline) == 0);
    pthread_mutex_unlock(&mutex);
#elif defined SEMAPHORE
    assert(sem_timedwait(&posted, &deadline) == 0);
#elif defined MUTEX
    assert(pthread_mutex_timedlock(&mutex, &deadline) == 0);
    pthread_mutex_unlock(&mutex);
#else
    pthread_create(&watchdog, NULL, watch, NULL);
    sem_wait(&posted);
#endif
    pthread_join(worker, NULL);
}
