// Each kind of object may be destroyed and made anew. It may not be used in between, be made twice,
// or end while it is in use.
//@ check -> verified
//@ [USES=pthread_mutex_trylock(&mutex)] check -> assertion
//@ [USES=pthread_mutex_destroy(&mutex)] check -> assertion
//@ [USES=pthread_cond_signal(&condition)] check -> assertion
//@ [USES=pthread_rwlock_rdlock(&rwlock)] check -> assertion
//@ [USES=pthread_rwlock_trywrlock(&rwlock)] check -> assertion
//@ [USES=pthread_barrier_wait(&barrier)] check -> assertion
//@ [USES=sem_post(&semaphore)] check -> assertion
//@ [USES=pthread_spin_lock(&spin)] check -> uninit-read
//@ [WHILE_LIVE=pthread_mutex_init(&mutex,0)] check -> assertion
//@ [WHILE_LIVE=pthread_cond_init(&condition,0)] check -> assertion
//@ [WHILE_LIVE=pthread_rwlock_init(&rwlock,0)] check -> assertion
//@ [WHILE_LIVE=pthread_mutex_lock(&mutex)] check -> assertion
//@ [WHILE_LIVE=pthread_rwlock_rdlock(&rwlock)] check -> assertion
//@ [WHILE_LIVE=pthread_rwlock_wrlock(&rwlock)] check -> assertion
//@ [WHILE_LIVE=pthread_spin_lock(&spin)] check -> assertion
//@ [LOCAL_TWICE] check -> assertion
//@ [RESETS_HELD] check -> assertion
//@ [NEVER_MADE] check -> assertion
//@ [NEVER_MADE] native -> fails
//@ also: -m32
#include "../../cases/orders.h"
#include <semaphore.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, twin;
pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
pthread_barrier_t barrier;
pthread_spinlock_t spin;
sem_t semaphore;

void live(void) {
    pthread_mutex_init(&mutex, NULL);
    pthread_cond_init(&condition, NULL);
    pthread_rwlock_init(&rwlock, NULL);
    pthread_barrier_init(&barrier, NULL, 1);
    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
    sem_init(&semaphore, 0, 0);
    assert(!pthread_mutex_lock(&mutex) && !pthread_cond_signal(&condition) && !pthread_mutex_unlock(&mutex));
    assert(!pthread_rwlock_rdlock(&rwlock) && !pthread_rwlock_unlock(&rwlock));
    assert(!pthread_rwlock_wrlock(&rwlock) && !pthread_rwlock_unlock(&rwlock));
    assert(pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD);
    assert(!pthread_spin_lock(&spin) && !pthread_spin_unlock(&spin) && !sem_post(&semaphore));
    // Memory that holds a copy is no mutex.
    twin = mutex;
    pthread_mutex_init(&twin, NULL);
#ifdef WHILE_LIVE
    WHILE_LIVE;
#endif
    pthread_mutex_destroy(&mutex);
    pthread_cond_destroy(&condition);
    pthread_rwlock_destroy(&rwlock);
    pthread_barrier_destroy(&barrier);
    pthread_spin_destroy(&spin);
    sem_destroy(&semaphore);
}

int main(void) {
#if defined NEVER_MADE
    pthread_barrier_wait(&barrier);
#elif defined RESETS_HELD
    pthread_mutex_lock(&mutex);
#endif
    live();
#ifdef USES
    USES;
    return 0;
#endif
    live();
    mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    assert(!pthread_mutex_lock(&mutex));
    for (int round = 0; round < 2; round++) {
        pthread_mutex_t local;
        pthread_mutex_init(&local, NULL);
#ifdef LOCAL_TWICE
        pthread_mutex_init(&local, NULL);
#endif
    }
}
