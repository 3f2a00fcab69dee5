// A condition variable is destroyed while a thread is blocked on it. glibc's destroy then waits for ever.
//@ check -> deadlock|assertion|invalid-access
//@ native -> hangs
#include <condition_variable>
#include <mutex>
#include <thread>
std::mutex mutex;
std::condition_variable started, work;
bool running, job;
int main() {
    std::unique_lock lock(mutex);
    std::thread([] {
        std::unique_lock lock(mutex);
        running = true;
        started.notify_one();
        while (!job) work.wait(lock);
    }).detach();
    while (!running) started.wait(lock);
}
