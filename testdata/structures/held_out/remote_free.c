// Blocks freed by other threads, collected in one swap.
// shape: cas
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
struct block { struct block *next; int size; };
struct heap { struct block *_Atomic freed; };
void give_back(struct heap *h, struct block *b) {
    struct block *top = atomic_load_explicit(&h->freed, memory_order_relaxed);
    do b->next = top;
    while (!atomic_compare_exchange_weak_explicit(&h->freed, &top, b, memory_order_release, memory_order_relaxed));
}
int collect(struct heap *h) {
    int size = 0;
    for (struct block *b = atomic_exchange_explicit(&h->freed, 0, memory_order_acquire); b; b = b->next) size += b->size;
    return size;
}

#ifndef LIB
#include "harness.h"
static struct heap h;
static struct block x[2];
static int got;
static void a(void) { for (int i = 0; i < 2; i++) { x[i].size = 4; give_back(&h, &x[i]); } }
static void b(void) { got = collect(&h); }
int main(void) { run2(a, b); assert(got + collect(&h) == 8); }
#endif
