// The same through `std::atomic`, beside library code that has atomics of its own.
//@ lint -> missing-acquire
#include <atomic>
#include <memory>

struct Queue {
    int slot;
    std::atomic<bool> full{false};

    void put(int value) {
        slot = value;
        full.store(true, std::memory_order_release);
    }

    int take() {
        while (!full.load(std::memory_order_relaxed)) {}
        return slot;
    }
};

void put(std::shared_ptr<Queue> queue, int value) { queue->put(value); }
int take(std::shared_ptr<Queue> queue) { return queue->take(); }
