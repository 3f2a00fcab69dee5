// A ring buffer hands each slot over twice. The way back, from reader to writer, is the one that gets forgotten.
//@ check -> verified
//@ [NO_RELEASE] check -> data-race
//@ [NO_ACQUIRE] check -> data-race
//@ [LIB] lint -> clean
//@ [NO_RELEASE LIB] lint -> missing-release
//@ [NO_ACQUIRE LIB] lint -> missing-acquire
#include "../orders.h"

struct ring {
    atomic_uint head, tail;
    int slots[2];
};

void push(struct ring *ring, int value) {
    unsigned tail = atomic_load_explicit(&ring->tail, RLX);
    while (tail - atomic_load_explicit(&ring->head, UNLESS(NO_ACQUIRE, ACQ)) == 2) {} //~ NO_ACQUIRE
    ring->slots[tail % 2] = value;
    atomic_store_explicit(&ring->tail, tail + 1, REL);
}

int pop(struct ring *ring) {
    unsigned head = atomic_load_explicit(&ring->head, RLX);
    while (atomic_load_explicit(&ring->tail, ACQ) == head) {}
    int value = ring->slots[head % 2];
    atomic_store_explicit(&ring->head, head + 1, UNLESS(NO_RELEASE, REL)); //~ NO_RELEASE
    return value;
}

#ifndef LIB
struct ring queue;

void *producer(void *arg) {
    for (int i = 1; i <= 3; i++) push(&queue, i);
    return NULL;
}

void *consumer(void *arg) {
    for (int i = 1; i <= 3; i++) assert(pop(&queue) == i);
    return NULL;
}

int main(void) { IN_PARALLEL(producer, consumer); }
#endif
