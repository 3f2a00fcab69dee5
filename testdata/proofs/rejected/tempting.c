// Each function with a spec would be proved by some rule that is tempting and wrong.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#define LOAD(x, order) atomic_load_explicit(&(x), memory_order_##order)
#define STORE(x, v, order) atomic_store_explicit(&(x), v, memory_order_##order)
#define SWAP(x, v, order) atomic_exchange_explicit(&(x), v, memory_order_##order)
#define FENCE(order) atomic_thread_fence(memory_order_##order)

int data;
atomic_int x, y;

// The overview's Figure 1: Owicki and Gries would show that one thread sees the other's store.
int store_buffering(void) {
    STORE(x, 1, relaxed);
    return LOAD(y, relaxed);
}

// RSL's Figure 14: with nothing to tie the store to the load, either value may be read.
int load_buffering(void) {
    int seen = LOAD(x, relaxed);
    STORE(y, 1, relaxed);
    return seen;
}

// RSL section 4: an acquire permission gives each value's resource once, and is not duplicable.
void acquire_twice(void) {
    while (LOAD(x, acquire) != 1) {}
    while (LOAD(x, acquire) != 1) {}
}
void duplicate_acquire(void) {}

// RSL section 4: what may be taken by an update is not also there for a load.
void load_for_update(void) {
    if (LOAD(x, acquire)) data = 1;
}

// RSL section 4: a location is read only once it is initialised.
int read_uninitialised(void) { return LOAD(x, acquire); }

// FSL++ section 3.1: what a fence has prepared may not be touched, even to read it.
void write_after_fence(void) {
    FENCE(release);
    data = 1;
    STORE(x, 1, relaxed);
}
int read_after_fence(void) {
    FENCE(release);
    int seen = data;
    STORE(x, 1, relaxed);
    return seen;
}

// FSL++ section 3.1: a fence acquires for the reads before it.
void fence_before_load(void) {
    FENCE(acquire);
    if (LOAD(x, relaxed)) data = 1;
}

// What has not been acquired cannot be handed on, not even by a release.
void hand_on_unacquired(void) {
    if (LOAD(x, relaxed)) STORE(y, 1, release);
}

// FSL++ section 3.3: each half of an update needs its own ordering.
void take_by_release(void) {
    if (SWAP(x, 0, release)) data = 1;
}
void give_by_acquire(void) { SWAP(x, 1, acquire); }
void take_by_failure(void) {
    int expected = 0;
    if (!atomic_compare_exchange_strong(&x, &expected, 0)) data = 1;
}
int weak_never_fails(void) {
    int expected = 0;
    return atomic_compare_exchange_weak(&x, &expected, 1);
}

// The appendix's Figure 16: a token is no ghost, and needs its modalities.
void send_token_relaxed(void) {
    STORE(x, 42, relaxed);
    STORE(y, 1, relaxed);
}
void receive_token_relaxed(void) {
    if (LOAD(y, relaxed)) *(int *)&x = 57;
}
void use_token_after_fence(void) {
    FENCE(release);
    STORE(x, 42, relaxed);
    STORE(y, 1, relaxed);
}

// The appendix's section 6.6: a count that is not synchronised says nothing of a stale value.
void unique_by_plain_ghost(void) {
    if (LOAD(x, acquire) == 1) data = 1;
}

// The appendix's section 6.6: no invariant holds of two locations at once.
int two_locations(void) {
    int first = LOAD(x, relaxed);
    return first <= LOAD(y, relaxed);
}

// The overview's section 8: a protocol has one writer, and does not go back.
void go_back(void) { STORE(x, 0, relaxed); }
void reader_writes(void) { STORE(x, 5, relaxed); }
void duplicate_writer(void) {}

// A locked location is unlocked only by its locker, and nobody updates it in between.
void unlock_unlocked(void) { STORE(x, 0, release); }
void update_locked(void) { SWAP(x, 0, acq_rel); }

// The locker takes back what it left, and can hand it on with no synchronisation. So what has come
// that way does not show that the location is unlocked.
void update_with_ghost(void) { SWAP(x, 0, acq_rel); }
void update_with_unacquired(void) { SWAP(x, 0, release); }

// A ghost changes only in ways that no other owner can notice.
void forge_ghost(void) {}

// The papers' numbers never wrap.
void count_for_ever(void) { atomic_fetch_add(&x, 1); }
int increment(int n) { return n + 1; }
int divide(int n) { return 100 / n; }

void write_fraction(void) { data = 1; }
void free_twice(int *p) {
    free(p);
    free(p);
}
void free_shared(int *p) { free(p); }
int branch_on_uninitialised(int *p) { return *p ? 1 : 2; }
int *escape(void) {
    int local = 0, *volatile address = &local;
    return address;
}

// What holds of the first iterations need not hold of the later ones.
void late_iteration(int n) {
    for (int i = 0; i < n; i++) assert(i < 1000);
}
void give_in_each_iteration(int n) {
    while (n--) STORE(x, 1, release);
}
void invariant_not_kept(int n) {
    for (int i = 0; i < n; i += 2) {}
}

void contradictory(void) {}
void never_returns(void) {
    while (LOAD(x, relaxed) != 2) {}
}
