// Two functions with the same accesses: the rewriter must change one and leave the other.
#include <atomic>

using enum std::memory_order;

#define TWIN(name)                                                                                 \
    extern "C" int name(std::atomic<int> &x, int old, int next) {                                  \
        int seen = x.load(relaxed);                                                                \
        x.store(next, relaxed);                                                                    \
        seen += x.fetch_add(1, relaxed);                                                           \
        std::atomic_thread_fence(acquire);                                                         \
        return seen + x.compare_exchange_strong(old, next, relaxed, relaxed);                      \
    }

TWIN(first)
TWIN(second)
