// A tree of tasks, in which the last child to finish goes on to run its parent.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stddef.h>

struct node {
    struct node *parent;
    int position, children;
    atomic_int waiting_for;
    long inputs[2], output;
};

void node_init(struct node *node, struct node *parent) {
    node->parent = parent;
    node->children = 0;
    atomic_init(&node->waiting_for, 0);
    if (!parent) return;
    node->position = parent->children++;
    atomic_fetch_add_explicit(&parent->waiting_for, 1, memory_order_relaxed);
}

static long combine(const struct node *node) {
    long sum = 0;
    for (int i = 0; i < node->children; i++) sum += node->inputs[i];
    return sum;
}

void node_finish(struct node *node, long value) {
    for (struct node *parent; (parent = node->parent); node = parent) {
        parent->inputs[node->position] = value;
        if (atomic_fetch_sub_explicit(&parent->waiting_for, 1, memory_order_release) != 1) return;
        atomic_thread_fence(memory_order_acquire);
        value = combine(parent);
    }
    node->output = value;
}

#ifndef LIB
#include "harness.h"

static struct node root, left, right;

static void run_left(void) { node_finish(&left, 3); }
static void run_right(void) { node_finish(&right, 4); }

int main(void) {
    node_init(&root, NULL);
    node_init(&left, &root);
    node_init(&right, &root);
    run2(run_left, run_right);
    assert(root.output == 7);
}
#endif
