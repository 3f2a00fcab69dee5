// The main thread waits for a worker in ways that never block it, and must not keep it out.
// With SLEEPS it goes on only after three time-outs, which cost nothing as nothing else can happen.
//@ [COUNTS] check --bound 2 -> bounded
//@ [HOLDS] check --bound 2 -> bounded
//@ [SPINS] check --bound 2 -> bounded|verified
//@ [SPINS NEVER] check --bound 0 -> hang
//@ [SLEEPS] check --bound 0 -> bounded
//@ [SLEEPS NEVER] check --bound 0 -> assertion
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

static atomic_int done, polls;
static int plain_done;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;

static void *work(void *arg) {
#ifndef NEVER
    pthread_mutex_lock(&lock);
    plain_done = 1;
    pthread_mutex_unlock(&lock);
    done = 1;
#endif
    return arg;
}

int main(void) {
    pthread_t worker;
    pthread_create(&worker, NULL, work, NULL);
#if defined COUNTS
    while (!done) polls++;
#elif defined SPINS
    while (!done) {}
#else
    pthread_mutex_lock(&lock);
#ifdef HOLDS
    while (!plain_done) {
        pthread_mutex_unlock(&lock);
        polls++;
        pthread_mutex_lock(&lock);
    }
#else
    struct timespec deadline = {.tv_sec = 1L << 33};
    for (int i = 0; i < 3; i++) pthread_cond_timedwait(&never, &lock, &deadline);
#endif
    pthread_mutex_unlock(&lock);
#endif
    pthread_join(worker, NULL);
    assert(done);
}
