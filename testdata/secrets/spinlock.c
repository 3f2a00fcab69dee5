// SecRSL, section 6.1: the lock guards a buffer that is public whenever the lock is free.
//@ check --secret key --public shown -> verified
//@ [FORGETS_TO_WIPE] check --secret key --public shown -> secret-leak
//@ [LOCKS_BY_KEY] check --secret key --public shown -> secret-leak
#include "../cases/orders.h"

int key = 5, digest, shown;
volatile int buffer;
atomic_int is_free = 1;

static void lock(void) {
    int expected;
    do {
        while (!(expected = atomic_load_explicit(&is_free, RLX))) {}
    } while (!atomic_compare_exchange_strong_explicit(&is_free, &expected, 0, ACQ, RLX));
}

static void unlock(void) { atomic_store_explicit(&is_free, 1, REL); }

void *hasher(void *unused) {
#ifdef LOCKS_BY_KEY
    if (key == 0) return NULL;
#endif
    lock();
    buffer = key;
    digest = buffer * 31 + 7;
#ifndef FORGETS_TO_WIPE
    buffer = 0;
#endif
    unlock();
    return NULL;
}

void *viewer(void *unused) {
    lock();
    shown = buffer;
    unlock();
    return NULL;
}

int main(void) { IN_PARALLEL(viewer, hasher); }
