// Nobody looks at the count until the end, unless `main` peeks, or a worker acts on what it finds.
//@ check -> verified in 1
//@ [PEEKS] check -> assertion
//@ [ACTS] check -> assertion
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

#if defined PEEKS || defined ACTS
enum { WORKERS = 2, ROUNDS = 3 };
#else
enum { WORKERS = 8, ROUNDS = 100 };
#endif
static atomic_long bytes;

static void *work(void *size) {
    for (int round = 0; round < ROUNDS; round++) {
#ifdef ACTS
        assert(atomic_fetch_add(&bytes, (long)size) != 5);
#else
        bytes += (long)size;
#endif
    }
    return NULL;
}

int main(void) {
    pthread_t threads[WORKERS];
    for (long i = 0; i < WORKERS; i++) pthread_create(&threads[i], NULL, work, (void *)(1 + 3 * i));
#ifdef PEEKS
    assert(bytes != 9);
#endif
    for (int i = 0; i < WORKERS; i++) pthread_join(threads[i], NULL);
    assert(bytes == ROUNDS * (WORKERS + 3 * WORKERS * (WORKERS - 1) / 2));
}
