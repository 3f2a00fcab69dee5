// Each end of a ring reads its own index relaxed, and its callers act on what it returns.
//@ lint -> clean
//@ check -> verified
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
    atomic_store_explicit(&q->head, head + 1, memory_order_release);
    return true;
}

#include <assert.h>
#include <pthread.h>

#define ITEMS 3

struct queue queue;

void *producer(void *unused) {
    for (int i = 0; i < ITEMS; i++)
        while (!push(&queue, i)) {}
    return NULL;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, producer, NULL);
    for (int i = 0, item; i < ITEMS; i++) {
        while (!pop(&queue, &item)) {}
        assert(item == i);
    }
    pthread_join(thread, NULL);
}
