// The barrier tells one thread that it came last, and that can be any of them.
//@ check -> verified in 16
//@ [NOT_THE_SECOND] check -> assertion
//@ [ONE_ASKS] check -> assertion
#include <assert.h>
#include <pthread.h>

enum { THREADS = 4, ROUNDS = 2 };
static pthread_barrier_t meeting;
static long serial[ROUNDS];

static void *take_part(void *name) {
    for (int round = 0; round < ROUNDS; round++) {
#ifdef ONE_ASKS
        if ((long)name != 1) {
            pthread_barrier_wait(&meeting);
            continue;
        }
#endif
        if (pthread_barrier_wait(&meeting) == PTHREAD_BARRIER_SERIAL_THREAD) serial[round] = (long)name;
    }
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    pthread_barrier_init(&meeting, NULL, THREADS);
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, take_part, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
#if defined NOT_THE_SECOND || defined ONE_ASKS
    assert(serial[0] != 1 || serial[1] != 1);
#endif
}
