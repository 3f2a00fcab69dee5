// One 64-bit load reads two 32-bit counts at once, as libstdc++'s shared_ptr does. Each half still
// has its own release sequences.
//@ check -> verified
//@ [TORN] check -> assertion
//@ [OTHER_HALF] check -> data-race
#include "../../cases/orders.h"

union {
    uint64_t both;
    uint32_t half[2];
} counts = {.half = {1, 1}};
int payload;

void *mover(void *arg) {
    __atomic_fetch_add(&counts.half[0], 1, __ATOMIC_RELAXED);
    payload = 1;
    __atomic_fetch_sub(&counts.half[1], 1, __ATOMIC_RELEASE);
    __atomic_store_n(&counts.half[0], 7, __ATOMIC_RELAXED);
    return NULL;
}

void *watcher(void *arg) {
#ifdef TORN
    uint64_t both = __atomic_load_n(&counts.half[0], __ATOMIC_ACQUIRE);
    both |= (uint64_t)__atomic_load_n(&counts.half[1], __ATOMIC_ACQUIRE) << 32;
#else
    uint64_t both = __atomic_load_n(&counts.both, __ATOMIC_RELAXED);
#endif
    assert(both != 1);
#ifdef OTHER_HALF
    if (__atomic_load_n(&counts.half[0], __ATOMIC_ACQUIRE) == 7) payload++;
#else
    if (__atomic_load_n(&counts.half[1], __ATOMIC_ACQUIRE) == 0) payload++;
#endif
    return NULL;
}

int main(void) {
    IN_PARALLEL(mover, watcher);
    assert(counts.both == 7);
}
