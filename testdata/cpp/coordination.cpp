// Latches, barriers and semaphores, which the headers build on `atomic::wait`.
//@ [LATCH] check -> verified
//@ [LATCH WRONG] check -> data-race
//@ [BARRIER] check -> verified
//@ [SEMAPHORE] check -> verified
//@ [SEMAPHORE WRONG] check -> deadlock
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
#if defined LATCH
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
    assert(seen == 1 || wrong);
}
