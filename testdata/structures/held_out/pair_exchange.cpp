// Two threads meet once and swap values.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>
struct Meeting { std::atomic<bool> here[2]{}; int offer[2]{}; int swap(int, int); };
int Meeting::swap(int side, int value) {
    offer[side] = value;
    here[side].store(true, std::memory_order_release);
    while (!here[1 - side].load(std::memory_order_acquire)) {}
    return offer[1 - side];
}

#ifndef LIB
#include "harness.h"
static Meeting m;
int main() { run2([] { assert(m.swap(0, 1) == 2); }, [] { assert(m.swap(1, 2) == 1); }); }
#endif
