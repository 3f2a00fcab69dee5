// Lamport's ring for one producer and one consumer.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

struct ring { atomic_size_t head, tail; size_t capacity; int *items; };

void ring_init(struct ring *ring, size_t capacity) {
    atomic_init(&ring->head, 0);
    atomic_init(&ring->tail, 0);
    ring->capacity = capacity;
    ring->items = calloc(capacity, sizeof *ring->items);
}

void ring_destroy(struct ring *ring) { free(ring->items); }

bool ring_push(struct ring *ring, int item) {
    size_t tail = atomic_load_explicit(&ring->tail, memory_order_relaxed);
    if (tail - atomic_load_explicit(&ring->head, memory_order_acquire) == ring->capacity) return false;
    ring->items[tail % ring->capacity] = item;
    atomic_store_explicit(&ring->tail, tail + 1, memory_order_release);
    return true;
}

bool ring_pop(struct ring *ring, int *item) {
    size_t head = atomic_load_explicit(&ring->head, memory_order_relaxed);
    if (head == atomic_load_explicit(&ring->tail, memory_order_acquire)) return false;
    *item = ring->items[head % ring->capacity];
    atomic_store_explicit(&ring->head, head + 1, memory_order_release);
    return true;
}

size_t ring_rough_size(struct ring *ring) {
    return atomic_load_explicit(&ring->tail, memory_order_relaxed) - atomic_load_explicit(&ring->head, memory_order_relaxed);
}

#ifndef LIB
#include "harness.h"

static struct ring ring;

static void producer(void) { ring_push(&ring, 1); ring_push(&ring, 2); }
static void consumer(void) { int item; if (ring_pop(&ring, &item)) assert(item == 1); }

int main(void) { ring_init(&ring, 1); run2(producer, consumer); ring_destroy(&ring); }
#endif
