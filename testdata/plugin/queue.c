// A library whose reader does not acquire.
//@ lint -> missing-acquire
#include <stdatomic.h>

int slot;
atomic_int full;

void put(int value) {
    slot = value;
    atomic_store_explicit(&full, 1, memory_order_release);
}

int take(void) {
    while (!atomic_load_explicit(&full, memory_order_relaxed)) {}
    return slot;
}
