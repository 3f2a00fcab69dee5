// A push stores atomically to its node in each try. That is no event only while the node is private.
//@ check -> verified in 200
//@ [NO_RELEASE] check -> data-race
//@ [ANNOUNCED] check -> assertion
#include "../cases/orders.h"

struct node { _Atomic(struct node *) next; };
_Atomic(struct node *) top, announced;

void *push(void *unused) {
    struct node *mine = malloc(sizeof *mine), *seen;
#ifdef ANNOUNCED
    mine->next = mine;
    announced = mine;
#endif
    seen = atomic_load_explicit(&top, RLX);
    do mine->next = seen;
    while (!atomic_compare_exchange_weak_explicit(&top, &seen, mine, UNLESS(NO_RELEASE, REL), RLX));
    return 0;
}

void *look(void *unused) {
#ifdef ANNOUNCED
    struct node *node = announced;
    if (node && !node->next) assert(!node->next);
#else
    struct node *node = top;
    if (node) assert(node->next != node);
#endif
    return 0;
}

int main(void) { IN_PARALLEL(push, push, push, look); }
