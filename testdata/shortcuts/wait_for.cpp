// `wait_for` reads the clock in every iteration, and keeps it to itself.
//@ check -> verified
//@ [NEVER] check -> hang
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

std::mutex lock;
std::condition_variable changed;
bool done;

int main() {
    std::thread setter([] {
        std::lock_guard<std::mutex> guard(lock);
#ifndef NEVER
        done = true;
#endif
    });
    std::unique_lock<std::mutex> guard(lock);
    while (!done) changed.wait_for(guard, std::chrono::seconds(1));
    guard.unlock();
    setter.join();
}
