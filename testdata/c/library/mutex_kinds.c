// Recursive and error-checking mutexes, and what a plain one does when it is misused.
//@ check -> verified
//@ [RELOCK] check -> deadlock
//@ [FOREIGN_UNLOCK] check -> assertion
//@ [RELOCK] native -> hangs
//@ also: -m32
#define _GNU_SOURCE
#include "../../cases/orders.h"
#include <errno.h>

pthread_mutex_t nested = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP, checked, plain = PTHREAD_MUTEX_INITIALIZER;
int total;

void *worker(void *arg) {
    pthread_mutex_lock(&nested);
    assert(pthread_mutex_trylock(&nested) == 0);
    pthread_mutex_unlock(&nested);
    total++;
    pthread_mutex_unlock(&nested);
    assert(pthread_mutex_unlock(&checked) == EPERM);
    assert(pthread_mutex_trylock(&plain) == EBUSY);
#ifdef FOREIGN_UNLOCK
    pthread_mutex_unlock(&plain);
#endif
    return NULL;
}

int main(void) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    assert(pthread_mutexattr_settype(&attributes, 9) == EINVAL);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
    pthread_mutex_init(&checked, &attributes);
    pthread_mutex_lock(&checked);
    assert(pthread_mutex_lock(&checked) == EDEADLK);
    pthread_mutex_lock(&plain);
#ifdef RELOCK
    pthread_mutex_lock(&plain);
#endif
    IN_PARALLEL(worker, worker);
    assert(total == 2);
    assert(pthread_mutex_destroy(&plain) == EBUSY);
}
