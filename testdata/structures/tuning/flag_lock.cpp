// A histogram behind an atomic_flag, taken through a guard.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

class Histogram {
public:
    Histogram();
    void record(unsigned value);
    long count(unsigned bucket);

private:
    class Guard {
    public:
        explicit Guard(std::atomic_flag &flag) : flag_(flag) {
            while (flag_.test_and_set(std::memory_order_acquire)) {}
        }
        ~Guard() { flag_.clear(std::memory_order_release); }

    private:
        std::atomic_flag &flag_;
    };

    std::atomic_flag busy_;
    long buckets_[4];
};

Histogram::Histogram() : buckets_{} {}

void Histogram::record(unsigned value) {
    Guard guard(busy_);
    buckets_[value % 4]++;
}

long Histogram::count(unsigned bucket) {
    Guard guard(busy_);
    return buckets_[bucket % 4];
}

#ifndef LIB
#include "harness.h"

static Histogram histogram;

static void user() { histogram.record(1); assert(histogram.count(1) > 0); }

int main() { run2(user, user); }
#endif
