// Measuring a time, printing it and waiting for one decide nothing.
//@ check --deny fixed-clock -> verified
//@ [SLOW] check --deny fixed-clock -> fixed-clock
#include <chrono>
#include <condition_variable>
#include <iostream>
#include <thread>
using namespace std::chrono;

int main() {
    auto start = steady_clock::now();
    std::mutex mutex;
    std::condition_variable never;
    std::unique_lock lock(mutex);
    never.wait_for(lock, 1ms);
    never.wait_until(lock, start + 5ms);
    std::this_thread::sleep_until(start + 10ms);
    std::cout << duration_cast<microseconds>(steady_clock::now() - start).count() << '\n';
#ifdef SLOW
    if (steady_clock::now() - start > 1s) std::cout << "slow\n";
#endif
}
