// A one-entry cache of scratch buffers, taken and returned by exchange.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdlib.h>

struct scratch { size_t used; char bytes[8]; };

static _Atomic(struct scratch *) spare;

struct scratch *scratch_get(void) {
    struct scratch *scratch = atomic_exchange_explicit(&spare, NULL, memory_order_acquire);
    if (!scratch) scratch = malloc(sizeof *scratch);
    if (scratch) scratch->used = 0;
    return scratch;
}

void scratch_add(struct scratch *scratch, char byte) {
    if (scratch->used < sizeof scratch->bytes) scratch->bytes[scratch->used++] = byte;
}

void scratch_put(struct scratch *scratch) {
    free(atomic_exchange_explicit(&spare, scratch, memory_order_acq_rel));
}

#ifndef LIB
#include "harness.h"

static void user(void) {
    struct scratch *scratch = scratch_get();
    scratch_add(scratch, 'a');
    assert(scratch->used == 1);
    scratch_put(scratch);
}

int main(void) { run2(user, user); }
#endif
