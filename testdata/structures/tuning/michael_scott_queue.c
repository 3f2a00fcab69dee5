// Michael and Scott's queue. Nodes live until the queue is destroyed.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

struct node { int value; _Atomic(struct node *) next; };
struct queue { _Atomic(struct node *) head, tail; struct node *first; };

static struct node *new_node(int value) {
    struct node *node = malloc(sizeof *node);
    node->value = value;
    atomic_init(&node->next, NULL);
    return node;
}

void queue_init(struct queue *queue) {
    queue->first = new_node(0);
    atomic_init(&queue->head, queue->first);
    atomic_init(&queue->tail, queue->first);
}

void enqueue(struct queue *queue, int value) {
    struct node *node = new_node(value);
    for (;;) {
        struct node *tail = atomic_load_explicit(&queue->tail, memory_order_acquire);
        struct node *next = atomic_load_explicit(&tail->next, memory_order_acquire);
        if (next) {
            atomic_compare_exchange_strong_explicit(&queue->tail, &tail, next, memory_order_release, memory_order_relaxed);
        } else if (atomic_compare_exchange_strong_explicit(&tail->next, &next, node, memory_order_release, memory_order_relaxed)) {
            atomic_compare_exchange_strong_explicit(&queue->tail, &tail, node, memory_order_release, memory_order_relaxed);
            return;
        }
    }
}

bool dequeue(struct queue *queue, int *value) {
    for (;;) {
        struct node *head = atomic_load_explicit(&queue->head, memory_order_acquire);
        struct node *next = atomic_load_explicit(&head->next, memory_order_acquire);
        if (!next) return false;
        if (atomic_compare_exchange_strong_explicit(&queue->head, &head, next, memory_order_release, memory_order_relaxed)) {
            *value = next->value;
            return true;
        }
    }
}

void queue_destroy(struct queue *queue) {
    for (struct node *node = queue->first, *next; node; node = next) {
        next = atomic_load_explicit(&node->next, memory_order_relaxed);
        free(node);
    }
}

#ifndef LIB
#include "harness.h"

static struct queue queue;

static void put(void) { enqueue(&queue, 7); }
static void take(void) { int value; if (dequeue(&queue, &value)) assert(value == 7); }
static void (*const rounds[][3])(void) = {{put, put, put}, {put, take, take}};

int main(void) {
    for (int i = 0; i < 2; i++) {
        queue_init(&queue);
        run3(rounds[i][0], rounds[i][1], rounds[i][2]);
        queue_destroy(&queue);
    }
}
#endif
