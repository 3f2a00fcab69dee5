// Keeps the first error reported.
// shape: cas
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>
struct FirstError { std::atomic<int> state{0}; int code = 0; void set(int); int get(); };
void FirstError::set(int error) {
    int empty = 0;
    if (!state.compare_exchange_strong(empty, 1, std::memory_order_relaxed)) return;
    code = error;
    state.store(2, std::memory_order_release);
}
int FirstError::get() { return state.load(std::memory_order_acquire) == 2 ? code : -1; }

#ifndef LIB
#include "harness.h"
static FirstError e;
int main() { run2([] { e.set(1); }, [] { e.set(2); assert(e.get() != 0); }); }
#endif
