// A thread is joined or detached once, and its identifier may then name another.
//@ check -> verified
//@ [JOINS_STALE] check -> invalid-access
//@ [EXPECTS_NEW] check -> assertion
//@ [EXPECTS_NEW] native -> fails
//@ [EXPECTS_SAME] check -> assertion
//@ [AFTER_DETACHED] check -> assertion
//@ [AFTER_DETACHED] native -> fails
//@ [AFTER_GRANDCHILD] check -> assertion
//@ [AFTER_GRANDCHILD] native -> fails
//@ [DETACHES_TWICE] check -> assertion
//@ [DETACHES_JOINED] check -> assertion
//@ [DETACHES_ITSELF] check -> assertion
//@ [TWO_JOINERS] check -> assertion
//@ [RELAXED_HAND_OVER] check -> verified
//@ also: -m32
#include "../../cases/orders.h"
#include <unistd.h>

_Atomic pthread_t published;

void *name(void *arg) { return (void *)pthread_self(); }
void *leave(void *arg) { pthread_detach(pthread_self()); return NULL; }

void *reap(void *arg) {
    while (!atomic_load_explicit(&published, RLX)) {}
    pthread_join(atomic_load_explicit(&published, RLX), NULL);
    return NULL;
}

pthread_t start(void *(*function)(void *)) {
    pthread_t thread;
    pthread_create(&thread, NULL, function, NULL);
    return thread;
}

void finish(pthread_t thread) {
    void *own;
    assert(!pthread_join(thread, &own) && (pthread_t)own == thread);
}

void *delegate(void *arg) {
    finish(published = start(name));
    return name(arg);
}

int main(void) {
#if defined AFTER_DETACHED
    pthread_t first = start(name);
    pthread_detach(first);
    usleep(50000);
    assert(!pthread_equal(first, start(name)));
#elif defined AFTER_GRANDCHILD
    finish(start(delegate));
    assert(start(name) != published && start(name) != published);
#elif defined DETACHES_TWICE
    pthread_detach(start(leave));
#elif defined DETACHES_ITSELF
    pthread_join(start(leave), NULL);
#elif defined TWO_JOINERS
    published = start(name);
    IN_PARALLEL(reap, reap);
#elif defined RELAXED_HAND_OVER
    pthread_t reaper = start(reap);
    finish(start(name));
    atomic_store_explicit(&published, start(name), RLX);
    pthread_join(reaper, NULL);
#else
    pthread_t first = start(name), second = start(name);
    finish(first);
#ifdef DETACHES_JOINED
    pthread_detach(first);
#endif
    pthread_t third = start(name), fourth = start(name);
    assert(third != second && fourth != second && fourth != third && third != pthread_self());
#if defined EXPECTS_NEW
    assert(third != first);
#elif defined EXPECTS_SAME
    assert(third == first);
#elif defined JOINS_STALE
    third = first;
#endif
    finish(second);
    finish(third);
    pthread_detach(fourth);
#endif
}
