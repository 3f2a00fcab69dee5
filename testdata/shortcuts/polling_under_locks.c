// Two threads poll under a lock of the program's own, and a third posts. With LOST it does so only sometimes.
//@ [TTAS] check -> verified in 6000
//@ [WEAK] check -> verified in 20000
//@ [QUEUE POLLERS=1] check -> verified in 2000
//@ [TRIED] check -> verified in 2000
//@ [TTAS LETS_GO POLLERS=1] check -> verified in 200
//@ [TTAS LOST] check -> hang
//@ [TTAS LOST LETS_GO POLLERS=1] check -> hang
//@ [TTAS NO_RELEASE] check -> data-race
//@ [TTAS] check --no-reduce polling --unroll 3 -> inconclusive
#include "../cases/orders.h"

#ifndef POLLERS
#define POLLERS 2
#endif

struct node { _Atomic(struct node *) next; atomic_int waits; };
atomic_int word, coin;
int posted;

#if defined TTAS
static void lock(struct node *me) {
    while (atomic_exchange_explicit(&word, 1, ACQ))
        while (atomic_load_explicit(&word, RLX)) {}
}
static void unlock(struct node *me) { atomic_store_explicit(&word, 0, UNLESS(NO_RELEASE, REL)); }
#elif defined WEAK
static void lock(struct node *me) {
    for (int free = 0; !atomic_compare_exchange_weak_explicit(&word, &free, 1, ACQ, RLX);) free = 0;
}
static void unlock(struct node *me) { atomic_fetch_and_explicit(&word, ~1, REL); }
#elif defined TRIED
pthread_mutex_t mutex;
static void lock(struct node *me) { while (pthread_mutex_trylock(&mutex)) {} }
static void unlock(struct node *me) { pthread_mutex_unlock(&mutex); }
#else
_Atomic(struct node *) tail;
static void lock(struct node *me) {
    me->next = 0;
    struct node *ahead = atomic_exchange(&tail, me);
    if (!ahead) return;
    me->waits = 1;
    ahead->next = me;
    while (me->waits) {}
}
static void unlock(struct node *me) {
    struct node *expected = me;
    if (atomic_compare_exchange_strong(&tail, &expected, 0)) return;
    while (!me->next) {}
    me->next->waits = 0;
}
#endif

void *poll(void *unused) {
    struct node me = {0};
#ifdef LETS_GO
    lock(&me);
    while (!posted) {
        unlock(&me);
        lock(&me);
    }
    unlock(&me);
#else
    for (int seen = 0; !seen; unlock(&me)) {
        lock(&me);
        seen = posted;
    }
#endif
    return 0;
}

void *post(void *unused) {
    struct node me = {0};
    lock(&me);
    posted = !coin;
    unlock(&me);
    return 0;
}

void *other(void *unused) {
#ifdef LOST
    coin = 1;
#endif
    return POLLERS == 2 ? poll(0) : 0;
}

int main(void) { IN_PARALLEL(poll, post, other); }
