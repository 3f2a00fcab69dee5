// Rundown protection: closing waits for the users to leave.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>
struct Rundown { std::atomic<unsigned> users{0}; int value = 7; int read(); void close(); };
int Rundown::read() {
    int seen = users.fetch_add(2, std::memory_order_relaxed) & 1 ? -1 : value;
    users.fetch_sub(2, std::memory_order_release);
    return seen;
}
void Rundown::close() {
    users.fetch_or(1, std::memory_order_relaxed);
    while (users.load(std::memory_order_acquire) != 1) {}
    value = 0;
}

#ifndef LIB
#include "harness.h"
static Rundown r;
int main() { run2([] { assert(r.read() != 0); }, [] { r.close(); }); }
#endif
