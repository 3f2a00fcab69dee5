// A triple buffer: the writer and the reader each swap a slot with the middle one.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

template <class T> class TripleBuffer {
public:
    TripleBuffer() : slots_{}, middle_(1), back_(0), front_(2) {}

    void write(const T &value) {
        slots_[back_] = value;
        back_ = middle_.exchange(back_ | fresh, std::memory_order_acq_rel) & ~fresh;
    }

    T read() {
        if (middle_.load(std::memory_order_relaxed) & fresh)
            front_ = middle_.exchange(front_, std::memory_order_acq_rel) & ~fresh;
        return slots_[front_];
    }

private:
    static constexpr unsigned fresh = 4;
    T slots_[3];
    std::atomic<unsigned> middle_;
    unsigned back_, front_;
};

struct Point { long x, y; };

template class TripleBuffer<Point>;

#ifndef LIB
#include "harness.h"

static TripleBuffer<Point> buffer;

static void writer() { for (long i = 1; i <= 3; i++) buffer.write({i, i}); }

static void reader() {
    for (int i = 0; i < 2; i++) {
        Point point = buffer.read();
        assert(point.x == point.y);
    }
}

int main() { run2(writer, reader); }
#endif
