// The rules and the steps that the papers' examples do not reach.
//@ check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOAD(x, order) atomic_load_explicit(&(x), memory_order_##order)
#define STORE(x, v, order) atomic_store_explicit(&(x), v, memory_order_##order)
#define FENCE(order) atomic_thread_fence(memory_order_##order)

int data, other;
atomic_int x, y;

// Modalities in specs.
void prepare(void) { FENCE(release); }
void publish(void) { STORE(x, 1, relaxed); }
void wait_relaxed(void) {
    while (!LOAD(x, relaxed)) {}
}
int finish(void) {
    FENCE(acquire);
    return data;
}
void hand_on(void) {
    wait_relaxed();
    FENCE(acq_rel);
    STORE(y, 1, relaxed);
}
int spin_then_acquire(void) {
    while (!LOAD(x, relaxed)) {}
    return LOAD(x, acquire) ? data : 7;
}

// RSL's Figure 11, which holds since po and rf have no cycle.
void copy_flag(void) {
    if (LOAD(x, relaxed) == 1) STORE(y, 1, relaxed);
}

// FSL++'s Figure 10: a ghost moves with no synchronisation.
int load_then_store(void) {
    int seen = LOAD(x, relaxed);
    STORE(y, 1, relaxed);
    return seen;
}

// A protocol with a resource for each state, and one that only updates advance.
void write_in_stages(void) {
    data = 1;
    STORE(x, 10, release);
    other = 2;
    STORE(x, 5, release);
}
int read_second_stage(void) {
    while (LOAD(x, acquire) != 5) {}
    return other;
}
atomic_ulong tickets;
void take_two_tickets(void) {
    unsigned long first = atomic_fetch_add_explicit(&tickets, 1, memory_order_relaxed);
    assert(first < atomic_fetch_add_explicit(&tickets, 1, memory_order_relaxed));
}
void take_and_remember(void) { atomic_fetch_add_explicit(&tickets, 1, memory_order_relaxed); }

// Loops, recursion and machine arithmetic.
int sum_of_twos(int n) {
    int sum = 0;
    for (int i = 0; i < n; i++) sum += 2;
    return sum;
}
unsigned depth(unsigned n) { return n ? depth(n - 1) + 1 : 0; }
unsigned char wrap(unsigned char n) { return n + 200; }
int halve(int n) { return n / 2; }
unsigned untag(unsigned word) { return (word & ~3u) >> 2; }

// Padding, copies, and memory that starts out uninitialised.
struct pair {
    char tag;
    long value;
    atomic_int flag;
};
struct pair *new_pair(void) { return calloc(1, sizeof(struct pair)); }
void copy_pair(struct pair *to, struct pair *from) { memcpy(to, from, offsetof(struct pair, flag)); }
void free_pair(struct pair *p) { free(p); }
void initialise_late(struct pair *p) { STORE(p->flag, 0, relaxed); }

// An atomic on the stack, which has to become plain again.
void *signal_done(void *flag) {
    data = 7;
    STORE(*(atomic_int *)flag, 1, release);
    return flag;
}
int main(void) {
    atomic_int done = 0;
    pthread_t thread;
    void *result;
    pthread_create(&thread, NULL, signal_done, &done);
    while (!LOAD(done, acquire)) {}
    assert(data == 7);
    printf("%d, %ld\n", data, 2L);
    printf("done\n");
    pthread_join(thread, &result);
    assert(result == &done);
}
