#include <atomic>

// Nothing changes owner through a counter, so relaxed is right.
static std::atomic<long> letters;

long count_letter() { return letters.fetch_add(1, std::memory_order_relaxed); }
