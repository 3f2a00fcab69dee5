// A lock's weak compare-exchange falls into a slow path, which mostly just tries again. One thread
// takes it twenty times, and only a spurious failure can show what else the slow path does.
//@ check -> verified in 1
//@ [COUNTS] check -> assertion
//@ [MARKS] check -> assertion
//@ [GIVES_UP] check -> assertion
//@ [RELAXED] check -> data-race
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

#ifdef RELAXED
#define TAKES memory_order_relaxed
#else
#define TAKES memory_order_acquire
#endif
#ifdef MARKS
enum { SLOWLY_HELD = 3 };
#else
enum { SLOWLY_HELD = 1 };
#endif

struct lock { int slow_calls; atomic_int word; };
static struct lock guard;
static atomic_int statistics[16];
static int data;

#define NOTE(n) atomic_store(&statistics[n], seen), atomic_store(&statistics[n + 1], seen)

__attribute__((noinline)) void lock_slowly(struct lock *lock) {
#ifdef COUNTS
    lock->slow_calls++;
#endif
    int seen = atomic_load_explicit(&lock->word, memory_order_relaxed);
    for (;;) {
        if (seen == 0) {
            if (atomic_compare_exchange_weak_explicit(&lock->word, &seen, SLOWLY_HELD, TAKES, memory_order_relaxed)) return;
#ifdef GIVES_UP
            assert(seen != 0);
#endif
            continue;
        }
        NOTE(0), NOTE(2), NOTE(4), NOTE(6), NOTE(8), NOTE(10), NOTE(12), NOTE(14);
        seen = atomic_load_explicit(&lock->word, memory_order_relaxed);
    }
}

static void add_one(struct lock *lock) {
    int is_free = 0;
    if (!atomic_compare_exchange_weak_explicit(&lock->word, &is_free, 1, memory_order_acquire, memory_order_relaxed)) lock_slowly(lock);
    assert(lock->slow_calls == 0 && atomic_load_explicit(&lock->word, memory_order_relaxed) == 1);
    data++;
    atomic_store_explicit(&lock->word, 0, memory_order_release);
}

static void *go_first(void *unused) {
    data++;
    atomic_store_explicit(&guard.word, 0, memory_order_release);
    return unused;
}

int main(void) {
#ifdef RELAXED
    pthread_t first;
    guard.word = 1;
    pthread_create(&first, NULL, go_first, NULL);
    while (atomic_load_explicit(&guard.word, memory_order_relaxed)) {}
#endif
    for (int round = 0; round < 20; round++) add_one(&guard);
}
