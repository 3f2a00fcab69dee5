// The futex system call: a comparison and a sleep in one step, spurious wake-ups, and time-outs.
//@ check -> verified
//@ [NO_LOOP] check -> assertion
//@ [WAKES_FIRST] check -> deadlock
//@ [WAKES_ONE] check -> deadlock
//@ [WAKES_TWO] check -> verified
//@ [ERRORS] check -> verified
//@ [REQUEUE] check -> inconclusive
//@ [OTHER_CALL] check -> inconclusive
//@ also: -m32
#include "../../cases/orders.h"
#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

atomic_int ready;
int message;

long futex(void *word, int operation, int value, const struct timespec *timeout) {
    return syscall(SYS_futex, word, operation, value, timeout, NULL, FUTEX_BITSET_MATCH_ANY);
}

void *waiter(void *arg) {
#ifdef NO_LOOP
    futex(&ready, FUTEX_WAIT_PRIVATE, 0, NULL);
    assert(atomic_load_explicit(&ready, ACQ));
#else
    while (!atomic_load_explicit(&ready, ACQ)) futex(&ready, FUTEX_WAIT_PRIVATE, 0, NULL);
#endif
    assert(message == 42);
    return NULL;
}

void *waker(void *arg) {
    message = 42;
#if defined WAKES_FIRST
    futex(&ready, FUTEX_WAKE_PRIVATE, INT_MAX, NULL);
    atomic_store_explicit(&ready, 1, REL);
#else
    atomic_store_explicit(&ready, 1, REL);
#if defined WAKES_ONE
    futex(&ready, FUTEX_WAKE_PRIVATE, 1, NULL);
#elif defined WAKES_TWO
    assert(futex(&ready, FUTEX_WAKE_BITSET_PRIVATE, 2, NULL) <= 2);
#else
    futex(&ready, FUTEX_WAKE_PRIVATE, INT_MAX, NULL);
#endif
#endif
    return NULL;
}

int main(void) {
#if defined ERRORS
    assert(futex(&ready, FUTEX_WAIT, 1, NULL) == -1 && errno == EAGAIN);
    assert(futex((char *)&ready + 1, FUTEX_WAKE, 1, NULL) == -1 && errno == EINVAL);
    assert(futex(&ready, FUTEX_WAIT, 0, &(struct timespec){0, 1000000000}) == -1 && errno == EINVAL);
    assert(syscall(SYS_futex, &ready, FUTEX_WAKE_BITSET, 1, NULL, NULL, 0) == -1 && errno == EINVAL);
    assert(futex(&ready, FUTEX_WAKE | FUTEX_CLOCK_REALTIME, 1, NULL) == -1 && errno == ENOSYS);
    struct timespec before, after;
    clock_gettime(CLOCK_MONOTONIC, &before);
    if (futex(&ready, FUTEX_WAIT, 0, &(struct timespec){1})) {
        clock_gettime(CLOCK_MONOTONIC, &after);
        assert(errno == ETIMEDOUT && after.tv_sec >= before.tv_sec + 1);
    }
    before.tv_sec += 2;
    if (futex(&ready, FUTEX_WAIT_BITSET, 0, &before)) assert(errno == ETIMEDOUT && time(NULL) >= before.tv_sec);
    int *freed = malloc(sizeof *freed);
    free(freed);
    assert(futex(freed, FUTEX_WAKE, 1, NULL) == 0);
#elif defined REQUEUE
    futex(&ready, FUTEX_REQUEUE, 1, NULL);
#elif defined OTHER_CALL
    syscall(SYS_membarrier, 0, 0);
#else
    IN_PARALLEL(waiter, waiter, waker);
#endif
}
