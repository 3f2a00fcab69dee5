// A wait may end for no reason, a signal wakes any one waiter, and a timed wait may time out.
//@ check -> verified
//@ [NO_LOOP] check -> assertion
//@ [SIGNALS_ONE] check -> deadlock
//@ [TIMED] check -> assertion
#include "../../cases/orders.h"
#include <time.h>

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
int open;

void *waiter(void *arg) {
    pthread_mutex_lock(&lock);
#if defined NO_LOOP
    if (!open) pthread_cond_wait(&changed, &lock);
#elif defined TIMED
    struct timespec deadline = {1L << 30};
    while (!open && pthread_cond_timedwait(&changed, &lock, &deadline) == 0) {}
#else
    while (!open) pthread_cond_wait(&changed, &lock);
#endif
    assert(open);
    pthread_mutex_unlock(&lock);
    return NULL;
}

void *opener(void *arg) {
    pthread_mutex_lock(&lock);
    open = 1;
    pthread_mutex_unlock(&lock);
#ifdef SIGNALS_ONE
    pthread_cond_signal(&changed);
#else
    pthread_cond_broadcast(&changed);
#endif
    return NULL;
}

int main(void) { IN_PARALLEL(waiter, waiter, opener); }
