// A sum in parts, totalled by the last to finish.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
struct sum { atomic_int done; long part[2], total; };
void submit(struct sum *s, int i, long value) {
    s->part[i] = value;
    if (atomic_fetch_add_explicit(&s->done, 1, memory_order_acq_rel) == 1) s->total = s->part[0] + s->part[1];
}

#ifndef LIB
#include "harness.h"
static struct sum s;
static void a(void) { submit(&s, 0, 1); }
static void b(void) { submit(&s, 1, 2); }
int main(void) { run2(a, b); assert(s.total == 3); }
#endif
