// The loser of two pops reads a node that the winner frees.
//@ check -> verified
//@ [FREES] check -> use-after-free|data-race
#include "../../cases/orders.h"

struct node { struct node *below; };
_Atomic(struct node *) top;

void *pop(void *arg) {
    struct node *node, *seen;
    do node = seen = atomic_load(&top);
    while (!atomic_compare_exchange_strong(&top, &seen, node->below));
#ifdef FREES
    free(node);
#endif
    return NULL;
}

int main(void) {
    for (int i = 0; i < 2; i++) {
        struct node *node = malloc(sizeof *node);
        node->below = top;
        top = node;
    }
    IN_PARALLEL(pop, pop);
}
