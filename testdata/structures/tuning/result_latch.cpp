// A latch that collects one result from each worker.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

class Gather {
public:
    explicit Gather(int workers);
    ~Gather();
    void finish(int worker, long result);
    long wait_for_sum() const;

private:
    const int workers_;
    long *const results_;
    std::atomic<int> pending_;
};

Gather::Gather(int workers) : workers_(workers), results_(new long[workers]()), pending_(workers) {}
Gather::~Gather() { delete[] results_; }

void Gather::finish(int worker, long result) {
    results_[worker] = result;
    pending_.fetch_sub(1, std::memory_order_release);
}

long Gather::wait_for_sum() const {
    while (pending_.load(std::memory_order_relaxed) != 0) {}
    std::atomic_thread_fence(std::memory_order_acquire);
    long sum = 0;
    for (int i = 0; i < workers_; i++) sum += results_[i];
    return sum;
}

#ifndef LIB
#include "harness.h"

static Gather *gather;

template <int I> static void worker() { gather->finish(I, 2); }
static void waiter() { assert(gather->wait_for_sum() == 4); }

int main() { gather = new Gather(2); run3(worker<0>, worker<1>, waiter); delete gather; }
#endif
