// A Chase-Lev deque: its owner pushes N tasks and takes them back, while two thieves each try to steal twice.
// Stresses seq_cst fences among weaker accesses.
//@ [N=2] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#ifndef N
#define N 4
#endif
#define THIEVES 2
#define NONE (-1)

atomic_long top, bottom, slots[N];
int runs[N];

static void push(long task) {
    long end = atomic_load_explicit(&bottom, memory_order_relaxed);
    atomic_store_explicit(&slots[end], task, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
    atomic_store_explicit(&bottom, end + 1, memory_order_relaxed);
}

static int claim(long first) {
    return atomic_compare_exchange_strong_explicit(&top, &first, first + 1, memory_order_seq_cst, memory_order_relaxed);
}

static long take(void) {
    long last = atomic_load_explicit(&bottom, memory_order_relaxed) - 1;
    atomic_store_explicit(&bottom, last, memory_order_relaxed);
    atomic_thread_fence(memory_order_seq_cst);
    long first = atomic_load_explicit(&top, memory_order_relaxed);
    if (first < last) return atomic_load_explicit(&slots[last], memory_order_relaxed);
    long task = first == last && claim(first) ? atomic_load_explicit(&slots[last], memory_order_relaxed) : NONE;
    atomic_store_explicit(&bottom, last + 1, memory_order_relaxed);
    return task;
}

static long steal(void) {
    long first = atomic_load_explicit(&top, memory_order_acquire);
    atomic_thread_fence(memory_order_seq_cst);
    if (first >= atomic_load_explicit(&bottom, memory_order_acquire)) return NONE;
    long task = atomic_load_explicit(&slots[first], memory_order_relaxed);
    return claim(first) ? task : NONE;
}

static void run(long task) {
    if (task != NONE) runs[task]++;
}

void *owner(void *arg) {
    for (long task = 0; task < N; task++) push(task);
    for (int i = 0; i < N; i++) run(take());
    return NULL;
}

void *thief(void *arg) {
    run(steal());
    run(steal());
    return NULL;
}

int main(void) {
    pthread_t threads[THIEVES + 1];
    pthread_create(&threads[THIEVES], NULL, owner, NULL);
    for (intptr_t i = 0; i < THIEVES; i++) pthread_create(&threads[i], NULL, thief, (void *)i);
    for (int i = 0; i <= THIEVES; i++) pthread_join(threads[i], NULL);
    for (int task = 0; task < N; task++) assert(runs[task] == 1);
}
