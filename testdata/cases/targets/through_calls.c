// Dependencies that pass through results, arguments, out-parameters, copies and addresses.
//@ check --target aarch64 -> verified
//@ check --target arm -> verified
//@ [LIB] lint --target aarch64 -> clean
//@ [OVERWRITTEN] check --target aarch64 -> load-buffering
//@ [OVERWRITTEN] fix --target aarch64 -> 1 edits
//@ [OVERWRITTEN LIB] lint --target aarch64 -> load-buffering
//@ [OVERWRITTEN LIB] fix --target power -> 1 edits
#include "../orders.h"

atomic_int x, y, z;
int table[2], looked_up;
struct message { int value, padding[7]; };

// Recursion keeps a call out of the reach of any inliner.
__attribute__((noinline)) void fetch(struct message *out, int depth) {
    if (depth) {
        fetch(out, depth - 1);
        out->padding[depth] = depth;
        return;
    }
    out->value = atomic_load_explicit(&x, RLX); //~ OVERWRITTEN
}

__attribute__((noinline)) int twice(int value) { return 2 * value; }
__attribute__((noinline)) void put(atomic_int *to, int value) { atomic_store_explicit(to, value, RLX); }

struct message kept;

void *by_memory(void *arg) {
    struct message got = {0};
    fetch(&got, 1);
    kept = got;
#ifdef OVERWRITTEN
    kept.value = 1;
#endif
    put(&y, twice(kept.value));
    return NULL;
}

void *by_address(void *arg) {
    looked_up = ((volatile int *)table)[atomic_load_explicit(&y, RLX) & 1];
    put(&z, 1);
    return NULL;
}

void *by_same_location(void *arg) {
    atomic_load_explicit(&z, RLX);
    put(&x, atomic_load_explicit(&z, RLX));
    return NULL;
}

#ifndef LIB
int main(void) {
    IN_PARALLEL(by_memory, by_address, by_same_location);
    return 0;
}
#endif
