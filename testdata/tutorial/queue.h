// A ring buffer for one producer and one consumer.
#include <stdatomic.h>
#include <stdbool.h>

#define CAPACITY 2

struct queue {
    int slots[CAPACITY];
    atomic_uint head, tail;
};

bool push(struct queue *q, int item) {
    unsigned tail = atomic_load_explicit(&q->tail, memory_order_relaxed);
    if (tail - atomic_load_explicit(&q->head, memory_order_acquire) == CAPACITY) return false;
    q->slots[tail % CAPACITY] = item;
    atomic_store_explicit(&q->tail, tail + 1, memory_order_release);
    return true;
}

bool pop(struct queue *q, int *item) {
    unsigned head = atomic_load_explicit(&q->head, memory_order_relaxed);
    if (head == atomic_load_explicit(&q->tail, memory_order_acquire)) return false;
    *item = q->slots[head % CAPACITY];
    atomic_store_explicit(&q->head, head + 1, memory_order_relaxed);
    return true;
}
