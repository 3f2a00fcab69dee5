// A loop that takes a mutex, looks, and gives it back is a spin, and so is one that lets go of it
// for a moment or waits with a time-out.
//@ check -> verified
//@ [HOLDING] check -> verified
//@ [TIMED] check -> verified
//@ [TWO] check -> verified
//@ [UNLOCKED_WRITE] check -> data-race
//@ [LATE_MESSAGE] check -> data-race
//@ [HOLDING LATE_MESSAGE] check -> data-race
//@ [NEVER] check -> hang
//@ [HOLDING NEVER] check -> hang
//@ [OBSERVED] check --unroll 4 -> assertion
#include "../../cases/orders.h"
#include <time.h>

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
int done, message;
atomic_int was_busy;

void *poller(void *arg) {
#if defined HOLDING || defined TIMED
    pthread_mutex_lock(&lock);
    while (!done) {
#ifdef TIMED
        struct timespec deadline = {0};
        pthread_cond_timedwait(&changed, &lock, &deadline);
#else
        pthread_mutex_unlock(&lock);
        pthread_mutex_lock(&lock);
#endif
    }
    pthread_mutex_unlock(&lock);
#else
    for (int seen = 0; !seen; pthread_mutex_unlock(&lock)) {
        pthread_mutex_lock(&lock);
        seen = done;
    }
#endif
    assert(message == 1 && !was_busy);
    return NULL;
}

void *setter(void *arg) {
#ifdef OBSERVED
    // Only an iteration that fails can be seen to hold the mutex.
    if (pthread_mutex_trylock(&lock)) was_busy = 1;
    else pthread_mutex_unlock(&lock);
#endif
    message = 1;
#if defined UNLOCKED_WRITE
    done = 1;
#elif !defined NEVER
    pthread_mutex_lock(&lock);
    done = 1;
    pthread_mutex_unlock(&lock);
#endif
#ifdef LATE_MESSAGE
    *(volatile int *)&message = 1;
#endif
    return NULL;
}

int main(void) {
#ifdef TWO
    IN_PARALLEL(poller, setter, poller);
#else
    IN_PARALLEL(poller, setter);
#endif
}
