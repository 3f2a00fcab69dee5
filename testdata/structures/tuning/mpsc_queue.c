// Vyukov's linked queue for many producers and one consumer.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

struct node { _Atomic(struct node *) next; int value; };
struct queue { _Atomic(struct node *) newest; struct node *oldest; };

static struct node *new_node(int value) {
    struct node *node = malloc(sizeof *node);
    atomic_init(&node->next, NULL);
    node->value = value;
    return node;
}

void queue_init(struct queue *queue) {
    queue->oldest = new_node(0);
    atomic_init(&queue->newest, queue->oldest);
}

void queue_push(struct queue *queue, int value) {
    struct node *node = new_node(value);
    struct node *before = atomic_exchange_explicit(&queue->newest, node, memory_order_acq_rel);
    atomic_store_explicit(&before->next, node, memory_order_release);
}

bool queue_pop(struct queue *queue, int *value) {
    struct node *stub = queue->oldest;
    struct node *next = atomic_load_explicit(&stub->next, memory_order_acquire);
    if (!next) return false;
    *value = next->value;
    queue->oldest = next;
    free(stub);
    return true;
}

void queue_destroy(struct queue *queue) {
    for (struct node *node = queue->oldest, *next; node; node = next) {
        next = atomic_load_explicit(&node->next, memory_order_relaxed);
        free(node);
    }
}

#ifndef LIB
#include "harness.h"

static struct queue queue;

static void producer(void) { queue_push(&queue, 7); }
static void consumer(void) { int value; if (queue_pop(&queue, &value)) assert(value == 7); }

int main(void) { queue_init(&queue); run3(producer, producer, consumer); queue_destroy(&queue); }
#endif
