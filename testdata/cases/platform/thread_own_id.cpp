// The end of std::thread's constructor synchronises with the start of its function, so a thread may read its own std::thread.
//@ check -> verified
//@ native -> passes
#include <cassert>
#include <latch>
#include <thread>

struct Loop {
    std::latch ran{1};
    std::thread thread;
    Loop() : thread([this] { assert(std::this_thread::get_id() == thread.get_id()); ran.count_down(); }) {}
    ~Loop() { ran.wait(); thread.join(); }
};

int main() { Loop loop; }
