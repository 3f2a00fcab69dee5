// Treiber's stack of the caller's nodes, each of which is pushed only once.
// shape: cas
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdlib.h>

struct node { struct node *next; int value; };
struct stack { _Atomic(struct node *) top; };

void stack_init(struct stack *stack) { atomic_init(&stack->top, NULL); }

void stack_push(struct stack *stack, struct node *node, int value) {
    node->value = value;
    struct node *top = atomic_load_explicit(&stack->top, memory_order_relaxed);
    do {
        node->next = top;
    } while (!atomic_compare_exchange_weak_explicit(&stack->top, &top, node, memory_order_release, memory_order_relaxed));
}

struct node *stack_pop(struct stack *stack) {
    struct node *top = atomic_load_explicit(&stack->top, memory_order_acquire);
    while (top && !atomic_compare_exchange_weak_explicit(&stack->top, &top, top->next, memory_order_acquire, memory_order_acquire)) {}
    return top;
}

#ifndef LIB
#include "harness.h"

static struct stack stack;
static struct node nodes[2];

static void pusher(void) { stack_push(&stack, &nodes[0], 7); stack_push(&stack, &nodes[1], 7); }
static void popper(void) { struct node *node = stack_pop(&stack); assert(!node || node->value == 7); }

int main(void) { stack_init(&stack); run2(pusher, popper); }
#endif
