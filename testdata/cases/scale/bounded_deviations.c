// Each bug needs one kind of deviation, once or twice.
//@ [DELAY] check --bound 0 -> bounded
//@ [DELAY] check --bound 1 -> assertion
//@ [STALE] check --bound 0 -> bounded
//@ [STALE] check --bound 1 -> assertion
//@ [STALE] check --bound 2 --model sc -> bounded|verified
//@ [FAILS_TWICE] check --bound 1 -> bounded
//@ [FAILS_TWICE] check --bound 2 -> assertion
//@ [WAKES] check --bound 0 -> bounded
//@ [WAKES] check --bound 1 -> assertion
//@ [TIMES_OUT] check --bound 0 -> bounded
//@ [TIMES_OUT] check --bound 1 -> assertion
//@ check --bound 0 -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

static atomic_int x, y;
static int is_signalled;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t signalled = PTHREAD_COND_INITIALIZER;

static void *first(void *arg) {
#if defined DELAY || defined STALE
    atomic_store_explicit(&x, 1, memory_order_relaxed);
    atomic_store_explicit(&y, 1, memory_order_relaxed);
#elif defined WAKES || defined TIMES_OUT
    pthread_mutex_lock(&lock);
#ifdef WAKES
    if (!is_signalled) pthread_cond_wait(&signalled, &lock);
#else
    struct timespec deadline = {.tv_sec = 1L << 33};
    while (!is_signalled && !pthread_cond_timedwait(&signalled, &lock, &deadline)) {}
#endif
    assert(is_signalled);
    pthread_mutex_unlock(&lock);
#endif
    return arg;
}

static void *second(void *arg) {
#if defined DELAY
    assert(atomic_load(&x) == atomic_load(&y));
#elif defined STALE
    if (atomic_load_explicit(&y, memory_order_relaxed)) assert(atomic_load_explicit(&x, memory_order_relaxed));
#elif defined FAILS_TWICE
    int zero = 0, naught = 0;
    assert(atomic_compare_exchange_weak(&x, &zero, 1) | atomic_compare_exchange_weak(&y, &naught, 1));
#elif defined WAKES || defined TIMES_OUT
    pthread_mutex_lock(&lock);
    is_signalled = 1;
    pthread_cond_signal(&signalled);
    pthread_mutex_unlock(&lock);
#endif
    return arg;
}

int main(void) {
    pthread_t a, b;
    pthread_create(&a, NULL, first, NULL);
    pthread_create(&b, NULL, second, NULL);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}
