// Semaphores, barriers, spin locks, pthread_once, and atomics that are too large to be lock-free.
//@ [SEMAPHORE] check -> verified
//@ [SEMAPHORE PERMITS=2] check -> data-race
//@ [SEMAPHORE PERMITS=0] check -> deadlock
//@ [SEMAPHORE PERMITS=0] native -> hangs
//@ [BARRIER] check -> verified
//@ [BARRIER PARTIES=3] check -> deadlock
//@ [BARRIER PARTIES=3] native -> hangs
//@ [BARRIER PARTIES=1] check -> data-race|assertion|use-after-free
//@ [SPIN] check -> verified
//@ [ONCE] check -> verified
//@ [ODD_SIZE] check -> verified
//@ [ERRORS] check -> verified
#include "../../cases/orders.h"
#include <errno.h>
#include <limits.h>
#include <semaphore.h>
#include <time.h>

#ifndef PERMITS
#define PERMITS 1
#endif
#ifndef PARTIES
#define PARTIES 2
#endif

int count, slots[2];
sem_t semaphore;
pthread_barrier_t *barrier;
pthread_spinlock_t spin;
pthread_once_t once = PTHREAD_ONCE_INIT;
struct triple { long a, b, c; };
_Atomic struct triple triple;

// `time` may be a tick behind.
time_t now(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec;
}

void increment(void) { count++; }

void meet(int me) {
    slots[me] = 1;
    pthread_barrier_wait(barrier);
    assert(slots[!me]);
    if (pthread_barrier_wait(barrier) == PTHREAD_BARRIER_SERIAL_THREAD) {
        increment();
        assert(!pthread_barrier_destroy(barrier));
        free(barrier);
    }
}

void *first(void *arg) { meet(0); return NULL; }
void *second(void *arg) { meet(1); return NULL; }

void *worker(void *arg) {
#if defined SEMAPHORE
    sem_wait(&semaphore);
    increment();
    sem_post(&semaphore);
#elif defined SPIN
    if (pthread_spin_trylock(&spin)) pthread_spin_lock(&spin);
    increment();
    pthread_spin_unlock(&spin);
#elif defined ONCE
    pthread_once(&once, increment);
    assert(count == 1);
#else
    struct triple old = atomic_load(&triple);
    while (!atomic_compare_exchange_strong(&triple, &old, ((struct triple){old.a + 1, 0, old.c + 1}))) {}
#endif
    return NULL;
}

int main(void) {
    sem_init(&semaphore, 0, PERMITS);
    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
#if defined BARRIER
    pthread_barrier_init(barrier = malloc(sizeof *barrier), NULL, PARTIES);
    IN_PARALLEL(first, second);
    assert(count == 1);
#elif defined ERRORS
    int value;
    struct timespec deadline = {time(NULL) + 1};
    assert(sem_timedwait(&semaphore, &(struct timespec){0, -1}) == -1 && errno == EINVAL);
    assert(!sem_timedwait(&semaphore, &(struct timespec){0}));
    assert(sem_trywait(&semaphore) == -1 && errno == EAGAIN);
    assert(sem_timedwait(&semaphore, &deadline) == -1 && errno == ETIMEDOUT && now() >= deadline.tv_sec);
    assert(sem_init(&semaphore, 0, -1) == -1 && errno == EINVAL && !sem_init(&semaphore, 0, INT_MAX));
    assert(sem_post(&semaphore) == -1 && errno == EOVERFLOW);
    assert(!sem_getvalue(&semaphore, &value) && value == INT_MAX);
    assert(pthread_barrier_init(&(pthread_barrier_t){0}, NULL, 0) == EINVAL);
    assert(!pthread_spin_trylock(&spin) && pthread_spin_trylock(&spin) == EBUSY);
#else
    IN_PARALLEL(worker, worker);
#if defined ODD_SIZE
    assert(atomic_exchange(&triple, ((struct triple){7})).c == 2 && atomic_load(&triple).a == 7);
#elif !defined ONCE
    assert(count == 2);
#endif
#endif
}
