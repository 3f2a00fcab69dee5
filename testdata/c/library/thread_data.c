// Keys and thread-local destructors, in glibc's order, and a main thread that leaves early.
//@ check -> verified
//@ [CREATION_ORDERS_NOTHING] check -> data-race
//@ [MAIN_LEAVES] check -> verified
//@ [MAIN_LEAVES EXPECTED=0] check -> assertion
//@ [RUNS_OUT] check -> inconclusive
//@ [RUNS_OUT] native -> fails
#include "../../cases/orders.h"
#include <errno.h>

#ifndef EXPECTED
#define EXPECTED 2
#endif

int __cxa_thread_atexit_impl(void (*)(void *), void *, void *);
extern void *__dso_handle;

pthread_key_t once, again, deleted;
char order[16];
int length, shared;
atomic_int created;

void note(void *letter) { order[length++] = *(char *)letter; }

void note_and_set(void *letter) {
    assert(!pthread_getspecific(again));
    note(letter);
    pthread_setspecific(again, letter);
}

void *owner(void *arg) {
    assert(!pthread_getspecific(once));
    pthread_setspecific(again, "r");
    pthread_setspecific(once, "k");
    pthread_setspecific(deleted, "x");
    assert(!pthread_key_delete(deleted) && pthread_key_delete(deleted) == EINVAL);
    assert(!pthread_getspecific(deleted));
    assert(pthread_setspecific(deleted, "x") == EINVAL && *(char *)pthread_getspecific(once) == 'k');
    __cxa_thread_atexit_impl(note, "b", &__dso_handle);
    __cxa_thread_atexit_impl(note, "a", &__dso_handle);
    pthread_exit(NULL);
}

void *creator(void *arg) {
    pthread_key_t key;
    shared = 1;
    pthread_key_create(&key, NULL);
    atomic_store_explicit(&created, 1, RLX);
    return NULL;
}

void *follower(void *arg) {
    pthread_key_t key;
    while (!atomic_load_explicit(&created, RLX)) {}
    pthread_key_create(&key, NULL);
    shared = 2;
    return NULL;
}

void *heir(void *main_thread) {
    pthread_join((pthread_t)main_thread, NULL);
    note("h");
    return NULL;
}

void at_exit(void) { assert(length == EXPECTED); }

int main(void) {
    pthread_key_create(&once, note);
    pthread_key_create(&again, note_and_set);
    pthread_key_create(&deleted, note);
    pthread_setspecific(once, "m");
#if defined CREATION_ORDERS_NOTHING
    IN_PARALLEL(creator, follower);
#elif defined RUNS_OUT
    for (int i = 0; i < 2000; i++) assert(!pthread_key_create(&once, NULL));
#elif defined MAIN_LEAVES
    pthread_t thread;
    atexit(at_exit);
    pthread_create(&thread, NULL, heir, (void *)pthread_self());
    pthread_exit(NULL);
#else
    IN_PARALLEL(owner);
    assert(!strcmp(order, "abkrrrr"));
#endif
}
