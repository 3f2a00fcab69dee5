// A loop sleeps. That matters only if a later time decides something.
//@ check -> verified
//@ [PRINTED] check -> verified
//@ [DEADLINE] check -> verified
//@ [WINDOW] check -> assertion
//@ [WINDOW ELSEWHERE] check -> assertion
//@ [WINDOW LATE_SLEEP] check -> assertion
//@ [POLLED] check -> inconclusive
#include "../cases/orders.h"
#include <stdio.h>
#include <time.h>
#include <unistd.h>

atomic_int ready, passed;
time_t start;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t never = PTHREAD_COND_INITIALIZER;

void look(void) {
#if defined PRINTED
    printf("%ld\n", (long)(time(NULL) - start));
#elif defined WINDOW
    assert(time(NULL) - start != 3);
#elif defined DEADLINE
    struct timespec deadline = {time(NULL) + 1};
    pthread_mutex_lock(&lock);
    pthread_cond_timedwait(&never, &lock, &deadline);
    pthread_mutex_unlock(&lock);
#endif
}

void *waiter(void *unused) {
    for (unsigned tries = 0; !atomic_load(&ready); tries++) {
#if defined LATE_SLEEP
        if (tries > 4) sleep(1);
#elif defined POLLED
        if (time(NULL) - start > 5) break;
#else
        sleep(1);
#endif
    }
#ifdef ELSEWHERE
    atomic_store(&passed, 1);
#else
    look();
#endif
    return NULL;
}

void *setter(void *unused) {
    atomic_store(&ready, 1);
    if (atomic_load(&passed)) look();
    return NULL;
}

int main(void) {
    start = time(NULL);
    IN_PARALLEL(waiter, setter);
}
