// C11's <threads.h>.
//@ check -> verified
//@ [NO_LOOP] check -> assertion
//@ [NO_SIGNAL] check -> deadlock
//@ [DETACHES] check -> assertion
#include <assert.h>
#include <threads.h>

mtx_t lock, recursive;
cnd_t changed;
tss_t key;
once_flag once = ONCE_FLAG_INIT;
int ready, destroyed;

void destroy(void *value) { destroyed++; }
void create_key(void) { assert(tss_create(&key, destroy) == thrd_success); }

int worker(void *own) {
    assert(thrd_equal(*(thrd_t *)own, thrd_current()));
    call_once(&once, create_key);
    assert(tss_set(key, &ready) == thrd_success && tss_get(key) == &ready);
    assert(mtx_trylock(&recursive) == thrd_busy);
    assert(mtx_timedlock(&recursive, &(struct timespec){1}) == thrd_timedout);
    assert(mtx_unlock(&recursive) == thrd_error);
    mtx_lock(&lock);
    ready = 1;
    mtx_unlock(&lock);
#ifndef NO_SIGNAL
    cnd_signal(&changed);
#endif
    thrd_exit(-7);
}

int main(void) {
    thrd_t thread;
    int result;
    mtx_init(&lock, mtx_plain);
    mtx_init(&recursive, mtx_timed | mtx_recursive);
    cnd_init(&changed);
    assert(mtx_lock(&recursive) == thrd_success && mtx_lock(&recursive) == thrd_success);
    assert(thrd_create(&thread, worker, &thread) == thrd_success && !thrd_equal(thread, thrd_current()));
#ifdef DETACHES
    thrd_detach(thread);
#endif
    call_once(&once, create_key);
    mtx_lock(&lock);
#ifdef NO_LOOP
    if (!ready) cnd_wait(&changed, &lock);
#else
    while (!ready) cnd_wait(&changed, &lock);
#endif
    assert(ready);
    assert(cnd_timedwait(&changed, &lock, &(struct timespec){0, -1}) == thrd_error);
    mtx_unlock(&lock);
    assert(thrd_join(thread, &result) == thrd_success && result == -7 && destroyed == 1 && !tss_get(key));
    assert(!thrd_sleep(&(struct timespec){1}, NULL) && thrd_sleep(&(struct timespec){-1}, NULL) < -1);
    cnd_destroy(&changed);
    mtx_destroy(&lock);
}
