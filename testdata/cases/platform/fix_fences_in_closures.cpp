// A fence inside a condition takes a lambda, which renumbers the program's own and moves its lines.
//@ levels: 0
//@ fix --fences --write -> passes
#include <atomic>
#include <cassert>
#include <source_location>
#include <thread>

int data, polls;
unsigned line;
std::atomic<int> ready;

int main() {
    std::thread sender([] {
        data = 1;
        ready.store(1, std::memory_order_relaxed);
    });
    if (polls++ == 0 && ready.load(std::memory_order_relaxed)) assert(data == 1);
    std::thread idle([] {
        static int runs;
        line = std::source_location::current().line() + runs++;
    });
    idle.join();
    sender.join();
}
