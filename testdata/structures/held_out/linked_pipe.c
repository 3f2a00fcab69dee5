// An unbounded queue for one writer and one reader.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
struct node { struct node *_Atomic next; int value; };
struct pipe { struct node *head, *tail; };
void put(struct pipe *p, struct node *n, int value) {
    n->value = value;
    atomic_init(&n->next, 0);
    atomic_store_explicit(&p->tail->next, n, memory_order_release);
    p->tail = n;
}
int get(struct pipe *p) {
    struct node *n = atomic_load_explicit(&p->head->next, memory_order_acquire);
    if (!n) return -1;
    p->head = n;
    return n->value;
}

#ifndef LIB
#include "harness.h"
static struct node stub, n;
static struct pipe p = {&stub, &stub};
static void a(void) { put(&p, &n, 7); }
static void b(void) { assert(get(&p) != 0); }
int main(void) { run2(a, b); }
#endif
