// Members, namespaces and the library's wrappers, as a spec for C++ names them.
#include <atomic>

namespace shared {

struct Flag {
    std::atomic<bool> taken{false};
};

class Counter : Flag {
    long count = 0;

    void lock() {
        while (taken.exchange(true, std::memory_order_acquire)) {}
    }

  public:
    static Counter *make();
    void reset();
};

Counter *Counter::make() { return new Counter; }

void Counter::reset() {
    lock();
    count = 0;
    taken.store(false, std::memory_order_release);
}

} // namespace shared
