// Read-write locks. Readers order nothing among themselves.
//@ check -> verified
//@ [READER_WRITES] check -> data-race
//@ [READERS_HAND_OVER] check -> data-race
//@ [UPGRADES] check -> deadlock
//@ [STRAY_UNLOCK] check -> assertion
//@ [UNLOCKS_OTHER] check -> assertion
//@ [READS_TWICE] check -> verified
//@ [READS_TWICE KIND=PTHREAD_RWLOCK_PREFER_WRITER_NP] check -> verified
//@ [READS_TWICE KIND=PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP] check -> deadlock
//@ [KIND=PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP] check -> verified
//@ [ERRORS KIND=PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP] check -> verified
//@ [UPGRADES] native -> hangs
//@ [TRIES] check -> verified
//@ [ERRORS] check -> verified
#include "../../cases/orders.h"
#include <errno.h>

pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
int left, right, scratch;
atomic_int done;

void *reader(void *arg) {
#ifdef TRIES
    if (pthread_rwlock_tryrdlock(&lock)) return NULL;
#else
    pthread_rwlock_rdlock(&lock);
#endif
    assert(left == right);
#ifdef READER_WRITES
    scratch++;
#endif
    pthread_rwlock_unlock(&lock);
    return NULL;
}

void *writer(void *arg) {
#ifdef TRIES
    if (pthread_rwlock_trywrlock(&lock)) return NULL;
#else
    pthread_rwlock_wrlock(&lock);
#endif
    left++, right++;
    pthread_rwlock_unlock(&lock);
    return NULL;
}

void *earlier(void *arg) {
    scratch = 1;
    reader(arg);
    atomic_store_explicit(&done, 1, RLX);
    return NULL;
}

void *later(void *arg) {
    while (!atomic_load_explicit(&done, RLX)) {}
    reader(arg);
    scratch = 2;
    return NULL;
}

void *kept_out(void *arg) {
    assert(pthread_rwlock_tryrdlock(&lock) == EBUSY && pthread_rwlock_trywrlock(&lock) == EBUSY);
    assert(pthread_rwlock_timedrdlock(&lock, &(struct timespec){1}) == ETIMEDOUT);
    assert(pthread_rwlock_timedwrlock(&lock, &(struct timespec){1, -1}) == EINVAL);
    return NULL;
}

void *rereader(void *arg) {
    pthread_rwlock_rdlock(&lock);
    reader(arg);
    pthread_rwlock_unlock(&lock);
    return NULL;
}

int main(void) {
#ifdef KIND
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    assert(pthread_rwlockattr_setkind_np(&attributes, 3) == EINVAL && !pthread_rwlockattr_setkind_np(&attributes, KIND));
    pthread_rwlock_init(&lock, &attributes);
#endif
#if defined READS_TWICE
    IN_PARALLEL(rereader, writer);
#elif defined UNLOCKS_OTHER
    pthread_rwlock_rdlock(&lock);
    pthread_rwlock_unlock(&(pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER);
#elif defined KIND && !defined ERRORS
    IN_PARALLEL(reader, writer, writer);
#elif defined READERS_HAND_OVER
    IN_PARALLEL(earlier, later);
#elif defined UPGRADES
    pthread_rwlock_rdlock(&lock);
    pthread_rwlock_wrlock(&lock);
#elif defined STRAY_UNLOCK
    pthread_rwlock_unlock(&lock);
#elif defined ERRORS
    assert(pthread_rwlock_timedrdlock(&lock, &(struct timespec){1, -1}) == EINVAL);
    assert(!pthread_rwlock_rdlock(&lock) && !pthread_rwlock_tryrdlock(&lock));
    assert(!pthread_rwlock_unlock(&lock) && pthread_rwlock_trywrlock(&lock) == EBUSY);
    assert(!pthread_rwlock_unlock(&lock) && !pthread_rwlock_trywrlock(&lock));
    assert(pthread_rwlock_rdlock(&lock) == EDEADLK && pthread_rwlock_wrlock(&lock) == EDEADLK);
    IN_PARALLEL(kept_out);
    assert(!pthread_rwlock_unlock(&lock) && !pthread_rwlock_destroy(&lock));
#else
    IN_PARALLEL(reader, writer, reader, writer);
#endif
}
