// Chase and Lev's work-stealing deque, with the fences of Lê and others, at a fixed size.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

enum { SLOTS = 4 };

struct job { int argument; };
struct deque { atomic_long top, bottom; _Atomic(struct job *) slots[SLOTS]; };

void deque_init(struct deque *deque) {
    atomic_init(&deque->top, 0);
    atomic_init(&deque->bottom, 0);
    for (int i = 0; i < SLOTS; i++) atomic_init(&deque->slots[i], NULL);
}

bool deque_push(struct deque *deque, int argument) {
    long bottom = atomic_load_explicit(&deque->bottom, memory_order_relaxed);
    if (bottom - atomic_load_explicit(&deque->top, memory_order_acquire) >= SLOTS) return false;
    struct job *job = malloc(sizeof *job);
    job->argument = argument;
    atomic_store_explicit(&deque->slots[bottom % SLOTS], job, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
    atomic_store_explicit(&deque->bottom, bottom + 1, memory_order_relaxed);
    return true;
}

static bool finish(struct job *job, int *argument) {
    *argument = job->argument;
    free(job);
    return true;
}

bool deque_take(struct deque *deque, int *argument) {
    long bottom = atomic_load_explicit(&deque->bottom, memory_order_relaxed) - 1;
    atomic_store_explicit(&deque->bottom, bottom, memory_order_relaxed);
    atomic_thread_fence(memory_order_seq_cst);
    long top = atomic_load_explicit(&deque->top, memory_order_relaxed);
    bool won = top < bottom;
    if (!won) {
        won = top == bottom && atomic_compare_exchange_strong_explicit(&deque->top, &top, top + 1, memory_order_seq_cst, memory_order_relaxed);
        atomic_store_explicit(&deque->bottom, bottom + 1, memory_order_relaxed);
    }
    return won && finish(atomic_load_explicit(&deque->slots[bottom % SLOTS], memory_order_relaxed), argument);
}

bool deque_steal(struct deque *deque, int *argument) {
    long top = atomic_load_explicit(&deque->top, memory_order_acquire);
    atomic_thread_fence(memory_order_seq_cst);
    if (top >= atomic_load_explicit(&deque->bottom, memory_order_acquire)) return false;
    struct job *job = atomic_load_explicit(&deque->slots[top % SLOTS], memory_order_relaxed);
    if (!atomic_compare_exchange_strong_explicit(&deque->top, &top, top + 1, memory_order_seq_cst, memory_order_relaxed)) return false;
    return finish(job, argument);
}

#ifndef LIB
#include "harness.h"

static struct deque deque;

static void owner(void) {
    int argument;
    deque_push(&deque, 7);
    deque_push(&deque, 7);
    if (deque_take(&deque, &argument)) assert(argument == 7);
}

static void thief(void) {
    int argument;
    for (int i = 0; i < 2; i++)
        if (deque_steal(&deque, &argument)) assert(argument == 7);
}

int main(void) { deque_init(&deque); run2(owner, thief); }
#endif
