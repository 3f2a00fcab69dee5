// Two barriers of the program's own. In one the last to arrive lets the others go, and in the
// other each waits for the count itself.
//@ check -> verified in 25
//@ [COUNTING] check -> verified in 1
//@ [RELAXED] check -> data-race
//@ [COUNTING RELAXED] check -> data-race
//@ [COUNTING EXACT] check -> hang
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

#ifdef RELAXED
#define ARRIVES memory_order_relaxed
#else
#define ARRIVES memory_order_acq_rel
#endif
#ifdef EXACT
enum { THREADS = 2, ROUNDS = 2 };
#else
enum { THREADS = 5, ROUNDS = 2 };
#endif

struct barrier { atomic_int arrived, round; int parties; };
static struct barrier meeting = {0, 0, THREADS};
static int work[ROUNDS][THREADS];

static void meet(struct barrier *barrier, int round) {
#ifdef COUNTING
    int goal = (round + 1) * barrier->parties;
    atomic_fetch_add_explicit(&barrier->arrived, 1, ARRIVES);
#ifdef EXACT
    // A fast thread can take the count past the goal before a slow one has looked.
    while (atomic_load(&barrier->arrived) != goal) {}
#else
    while (atomic_load(&barrier->arrived) < goal) {}
#endif
#else
    if (atomic_fetch_add_explicit(&barrier->arrived, 1, ARRIVES) == barrier->parties - 1) {
        atomic_store_explicit(&barrier->arrived, 0, memory_order_relaxed);
        atomic_store_explicit(&barrier->round, round + 1, memory_order_release);
    }
    while (atomic_load_explicit(&barrier->round, memory_order_acquire) <= round) {}
#endif
}

static void *take_part(void *name) {
    long me = (long)name;
    for (int round = 0; round < ROUNDS; round++) {
        work[round][me] = 1;
        meet(&meeting, round);
        assert(work[round][(me + 1) % THREADS]);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, take_part, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
}
