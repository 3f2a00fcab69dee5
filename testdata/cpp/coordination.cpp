// `atomic::wait`, and the latches, barriers and semaphores that the headers build on it.
//@ [FLAG=int] check -> verified
//@ [FLAG=bool] check -> verified
//@ [FLAG=int WRONG] check -> deadlock
//@ [NO_FENCE] check -> data-race
//@ [LATCH] check -> verified
//@ [LATCH WRONG] check -> data-race|assertion
//@ [BARRIER] check -> verified
//@ [SEMAPHORE] check -> verified
//@ [SEMAPHORE WRONG] check -> deadlock
#include <atomic>
#include <barrier>
#include <cassert>
#include <latch>
#include <semaphore>
#include <thread>

#ifdef WRONG
constexpr bool wrong = true;
#else
constexpr bool wrong = false;
#endif

int data;

int main() {
#if defined FLAG
    std::atomic<FLAG> ready = 0;
    std::thread other([&] {
        data = 1;
        ready.store(1, std::memory_order_release);
        if (!wrong) ready.notify_one();
    });
    ready.wait(0, std::memory_order_acquire);
#elif defined NO_FENCE
    std::atomic<int> ready = 0;
    std::thread other([&] {
        data = 1;
        ready.notify_one();
        ready.store(1, std::memory_order_relaxed);
    });
    while (!ready.load(std::memory_order_acquire)) {}
#elif defined LATCH
    std::latch done(wrong ? 0 : 1);
    std::thread other([&] { data = 1; if (!wrong) done.count_down(); });
    done.wait();
#elif defined BARRIER
    std::barrier meeting(2);
    std::thread other([&] { data = 1; meeting.arrive_and_wait(); });
    meeting.arrive_and_wait();
#else
    std::binary_semaphore ready(0);
    std::thread other([&] { data = 1; if (!wrong) ready.release(); });
    ready.acquire();
#endif
    int seen = data;
    other.join();
    assert(seen == 1);
}
