// A reader may take either of two stale writes of 1. Only the newer shows the bug, so the older
// must not stand for it.
//@ [TELLS_LESS] check --bound 1 -> data-race
//@ [FENCED] check --bound 1 -> assertion
//@ check --bound 2 -> bounded|verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_int flag, turn, other;
static int data;

#define RELAXED memory_order_relaxed

static void *first(void *arg) {
    data = 1;
#ifndef FENCED
    atomic_store_explicit(&flag, 1, memory_order_release);
#else
    atomic_store_explicit(&flag, 1, RELAXED);
    // The seq_cst order then puts the reader's fence after this write of 3.
    atomic_store(&flag, 3);
    if (atomic_load(&other) == 0) atomic_store_explicit(&turn, 1, RELAXED);
#endif
    return arg;
}

static void *second(void *arg) {
#if defined TELLS_LESS || defined FENCED
    atomic_store_explicit(&flag, 1, RELAXED);
#else
    atomic_fetch_or_explicit(&flag, 0, RELAXED);
#endif
    atomic_store_explicit(&flag, 2, RELAXED);
    return arg;
}

static void *reader(void *arg) {
#ifdef FENCED
    atomic_store(&other, 1);
    atomic_thread_fence(memory_order_seq_cst);
    int seen = atomic_load_explicit(&flag, RELAXED);
    assert(seen != 1 || !atomic_load_explicit(&turn, RELAXED));
#else
    if (atomic_load_explicit(&flag, memory_order_acquire) == 1) assert(data == 1);
#endif
    return arg;
}

int main(void) {
    pthread_t threads[3];
    pthread_create(&threads[0], NULL, first, NULL);
    pthread_create(&threads[1], NULL, second, NULL);
    pthread_create(&threads[2], NULL, reader, NULL);
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
}
