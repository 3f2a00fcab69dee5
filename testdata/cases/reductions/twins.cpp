// Threads of one lambda are twins, and a bug among them is still found.
//@ check -> verified
//@ [LOST_UPDATE] check -> assertion
#include <atomic>
#include <cassert>
#include <thread>
#include <vector>

int main() {
    std::atomic<int> total{0};
    std::vector<std::thread> threads;
    for (int i = 0; i < 4; i++) {
        threads.emplace_back([&total] {
#ifdef LOST_UPDATE
            total.store(total.load() + 1);
#else
            for (int old = total.load(); !total.compare_exchange_weak(old, old + 1);) {}
#endif
        });
    }
    for (auto &thread : threads) thread.join();
    assert(total == 4);
}
