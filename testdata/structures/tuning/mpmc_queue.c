// Vyukov's bounded queue, with a sequence number in each cell.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

enum { CELLS = 2 };

struct cell { atomic_size_t sequence; long value; };
struct mpmc { struct cell cells[CELLS]; atomic_size_t in, out; };

void mpmc_init(struct mpmc *queue) {
    for (size_t i = 0; i < CELLS; i++) atomic_store_explicit(&queue->cells[i].sequence, i, memory_order_relaxed);
    atomic_store_explicit(&queue->in, 0, memory_order_relaxed);
    atomic_store_explicit(&queue->out, 0, memory_order_relaxed);
}

bool mpmc_push(struct mpmc *queue, long value) {
    for (;;) {
        size_t at = atomic_load_explicit(&queue->in, memory_order_relaxed);
        struct cell *cell = &queue->cells[at % CELLS];
        intptr_t lead = atomic_load_explicit(&cell->sequence, memory_order_acquire) - at;
        if (lead < 0) return false;
        if (lead == 0 && atomic_compare_exchange_weak_explicit(&queue->in, &at, at + 1, memory_order_relaxed, memory_order_relaxed)) {
            cell->value = value;
            atomic_store_explicit(&cell->sequence, at + 1, memory_order_release);
            return true;
        }
    }
}

bool mpmc_pop(struct mpmc *queue, long *value) {
    for (;;) {
        size_t at = atomic_load_explicit(&queue->out, memory_order_relaxed);
        struct cell *cell = &queue->cells[at % CELLS];
        intptr_t lead = atomic_load_explicit(&cell->sequence, memory_order_acquire) - (at + 1);
        if (lead < 0) return false;
        if (lead == 0 && atomic_compare_exchange_weak_explicit(&queue->out, &at, at + 1, memory_order_relaxed, memory_order_relaxed)) {
            *value = cell->value;
            atomic_store_explicit(&cell->sequence, at + CELLS, memory_order_release);
            return true;
        }
    }
}

#ifndef LIB
#include "harness.h"

static struct mpmc queue;

static void producer(void) { for (long i = 1; i <= 3; i++) mpmc_push(&queue, i); }
static void consumer(void) { long value; if (mpmc_pop(&queue, &value)) assert(value == 1); }

int main(void) { mpmc_init(&queue); run2(producer, consumer); }
#endif
