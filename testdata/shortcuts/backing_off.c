// Threads that each raise a claim, see the other's, take their own back and try again.
//@ [FLAGS] check -> verified in 2000
//@ [FLAGS RELAXED] check -> data-race
//@ [TWO_LOCKS] check -> verified in 2000
//@ [READERS] check -> verified in 20000
//@ [READERS FORGETS] check -> hang
#include "../cases/orders.h"

enum { WRITER = 1, READER = 4 };
atomic_int claims[2], users;
pthread_mutex_t mutexes[2];
int total;

static void work(int me) {
#if defined FLAGS
    for (;;) {
        claims[me] = 1;
#ifdef RELAXED
        if (!atomic_load_explicit(&claims[!me], RLX)) break;
#else
        if (!claims[!me]) break;
#endif
        claims[me] = 0;
    }
    total++;
    claims[me] = 0;
#elif defined TWO_LOCKS
    for (;;) {
        pthread_mutex_lock(&mutexes[me]);
        if (!pthread_mutex_trylock(&mutexes[!me])) break;
        pthread_mutex_unlock(&mutexes[me]);
    }
    total++;
    pthread_mutex_unlock(&mutexes[0]);
    pthread_mutex_unlock(&mutexes[1]);
#else
    while (atomic_fetch_add_explicit(&users, READER, ACQ) & WRITER) atomic_fetch_sub_explicit(&users, READER, REL);
    assert(total <= 1);
    atomic_fetch_sub_explicit(&users, READER, REL);
#endif
}

void *first(void *unused) { return work(0), unused; }
void *second(void *unused) { return work(1), unused; }

void *writer(void *unused) {
#ifdef READERS
    for (int idle = 0; !atomic_compare_exchange_strong(&users, &idle, WRITER);) idle = 0;
    total++;
#ifndef FORGETS
    atomic_fetch_and_explicit(&users, ~WRITER, REL);
#endif
#endif
    return 0;
}

int main(void) { IN_PARALLEL(first, second, writer); }
