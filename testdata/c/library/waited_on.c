// A condition variable may be destroyed as soon as its waiters are woken, and no sooner.
//@ check -> verified
//@ [TIMED] check -> verified
//@ [NO_WAKE] check -> assertion
//@ [NO_WAKE] native -> hangs
//@ [NO_WAKE TIMED] check -> assertion
//@ [NO_WAKE REMAKES] check -> assertion
//@ [NO_WAKE MUTEX] check -> assertion
//@ [BARRIER] check -> assertion|data-race
//@ [SEMAPHORE] check -> assertion|data-race
#include "../../cases/orders.h"
#include <semaphore.h>
#include <time.h>

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t arrived = PTHREAD_COND_INITIALIZER, *opened;
pthread_barrier_t barrier;
sem_t semaphore;
int is_waiting, is_open;

void *waiter(void *arg) {
    pthread_mutex_lock(&lock);
    is_waiting = 1;
    pthread_cond_signal(&arrived);
#ifdef TIMED
    pthread_cond_timedwait(opened, &lock, &(struct timespec){1L << 32});
#else
    while (!is_open) pthread_cond_wait(opened, &lock);
#endif
    pthread_mutex_unlock(&lock);
#if defined BARRIER
    pthread_barrier_wait(&barrier);
#elif defined SEMAPHORE
    sem_wait(&semaphore);
#endif
    return NULL;
}

int main(void) {
    pthread_t thread;
    pthread_cond_init(opened = malloc(sizeof *opened), NULL);
    pthread_barrier_init(&barrier, NULL, 2);
    sem_init(&semaphore, 0, 0);
    pthread_create(&thread, NULL, waiter, NULL);
    pthread_mutex_lock(&lock);
    while (!is_waiting) pthread_cond_wait(&arrived, &lock);
    is_open = 1;
#ifndef NO_WAKE
    pthread_cond_broadcast(opened);
#endif
    pthread_mutex_unlock(&lock);
#if defined MUTEX
    pthread_mutex_destroy(&lock);
    return 0;
#elif defined REMAKES
    pthread_cond_init(opened, NULL);
#endif
    pthread_cond_destroy(opened);
    free(opened);
    pthread_barrier_destroy(&barrier);
    sem_destroy(&semaphore);
    pthread_join(thread, NULL);
}
