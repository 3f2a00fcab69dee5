// The shared state of a future: whichever of the result and the callback comes second runs the callback.
// shape: cas
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

class FutureCore {
public:
    using Callback = void (*)(void *context, int result);

    void set_result(int result);
    void set_callback(Callback callback, void *context);

private:
    enum class State { start, only_result, only_callback, done };
    void fire();
    std::atomic<State> state_{State::start};
    int result_ = 0;
    Callback callback_ = nullptr;
    void *context_ = nullptr;
};

void FutureCore::fire() {
    state_.store(State::done, std::memory_order_relaxed);
    callback_(context_, result_);
}

void FutureCore::set_result(int result) {
    result_ = result;
    State seen = State::start;
    if (state_.compare_exchange_strong(seen, State::only_result, std::memory_order_release, std::memory_order_relaxed)) return;
    std::atomic_thread_fence(std::memory_order_acquire);
    fire();
}

void FutureCore::set_callback(Callback callback, void *context) {
    callback_ = callback;
    context_ = context;
    State seen = State::start;
    if (state_.compare_exchange_strong(seen, State::only_callback, std::memory_order_release, std::memory_order_relaxed)) return;
    std::atomic_thread_fence(std::memory_order_acquire);
    fire();
}

#ifndef LIB
#include "harness.h"

static FutureCore core;
static int received;

static void keep(void *context, int result) { *static_cast<int *>(context) = result; }
static void producer() { core.set_result(7); }
static void consumer() { core.set_callback(keep, &received); }

int main() {
    run2(producer, consumer);
    assert(received == 7);
}
#endif
