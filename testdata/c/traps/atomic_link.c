// Each try of a push stores its node's link atomically, so a spurious failure is no plain spin.
//@ check -> verified
//@ [NO_RELEASE] check -> data-race
#include "../../cases/orders.h"

struct node { struct node *_Atomic next; int value; };
struct node *_Atomic top;

void *push(void *arg) {
    struct node *node = malloc(sizeof *node), *seen = atomic_load_explicit(&top, RLX);
    node->value = 1;
    do atomic_store_explicit(&node->next, seen, RLX);
    while (!atomic_compare_exchange_weak_explicit(&top, &seen, node, UNLESS(NO_RELEASE, REL), RLX));
    return NULL;
}

void *peek(void *arg) {
    struct node *node = atomic_load_explicit(&top, ACQ);
    assert(!node || node->value == 1);
    return NULL;
}

int main(void) { IN_PARALLEL(push, push, peek); }
