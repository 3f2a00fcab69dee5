// std::atomic and std::thread. The standard library's own atomics close no cycle.
//@ check --target aarch64 -> load-buffering
//@ lint --target aarch64 -> load-buffering
//@ [DEPENDENT] check --target aarch64 -> verified
//@ [DEPENDENT] lint --target aarch64 -> clean
#include <atomic>
#include <memory>
#include <mutex>
#include <thread>

struct Shared {
    std::atomic<int> x{0}, y{0};
    std::mutex mutex;
    int sum = 0;
};

static void pass_on(Shared &shared, std::atomic<int> &from, std::atomic<int> &to) {
    int seen = from.load(std::memory_order_relaxed);
#ifdef DEPENDENT
    to.store(seen + 1, std::memory_order_relaxed);
#else
    to.store(1, std::memory_order_relaxed);
#endif
    std::lock_guard<std::mutex> guard(shared.mutex);
    shared.sum += seen;
}

int main() {
    auto shared = std::make_shared<Shared>();
    std::thread other([shared] { pass_on(*shared, shared->x, shared->y); });
    pass_on(*shared, shared->y, shared->x);
    other.join();
}
