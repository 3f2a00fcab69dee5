// A control block with strong and weak counts, as behind shared_ptr.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

class Control {
public:
    explicit Control(int value);
    int value() const;
    void retain();
    void release();
    void retain_weak();
    void release_weak();
    bool upgrade();

private:
    std::atomic<long> strong_{1};
    // The strong owners hold one weak count between them.
    std::atomic<long> weak_{1};
    int *object_;
};

Control::Control(int value) : object_(new int(value)) {}
int Control::value() const { return *object_; }
void Control::retain() { strong_.fetch_add(1, std::memory_order_relaxed); }
void Control::retain_weak() { weak_.fetch_add(1, std::memory_order_relaxed); }

void Control::release() {
    if (strong_.fetch_sub(1, std::memory_order_acq_rel) == 1) {
        delete object_;
        release_weak();
    }
}

void Control::release_weak() {
    if (weak_.fetch_sub(1, std::memory_order_acq_rel) == 1) delete this;
}

bool Control::upgrade() {
    long count = strong_.load(std::memory_order_relaxed);
    while (count != 0)
        if (strong_.compare_exchange_weak(count, count + 1, std::memory_order_relaxed, std::memory_order_relaxed)) return true;
    return false;
}

#ifndef LIB
#include "harness.h"

static Control *control;

static void owner() { assert(control->value() == 7); control->release(); }
static void observer() { if (control->upgrade()) owner(); control->release_weak(); }

int main() { control = new Control(7); control->retain_weak(); run2(owner, observer); }
#endif
