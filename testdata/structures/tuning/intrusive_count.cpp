// A counted base class with a virtual destructor, and a handle to it.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

class Counted {
public:
    virtual ~Counted();
    void ref() const;
    void unref() const;

private:
    mutable std::atomic<int> references_{0};
};

Counted::~Counted() = default;
void Counted::ref() const { references_.fetch_add(1, std::memory_order_relaxed); }

void Counted::unref() const {
    if (references_.fetch_sub(1, std::memory_order_release) == 1) {
        std::atomic_thread_fence(std::memory_order_acquire);
        delete this;
    }
}

struct Image : Counted { int width = 4, height = 3; };

template <class T> class Handle {
public:
    explicit Handle(T *object) : object_(object) { object_->ref(); }
    Handle(const Handle &other) : Handle(other.object_) {}
    Handle &operator=(const Handle &) = delete;
    ~Handle() { object_->unref(); }
    const T *operator->() const { return object_; }

private:
    T *object_;
};

template class Handle<Image>;

int area(const Handle<Image> &image) { return image->width * image->height; }

#ifndef LIB
#include "harness.h"

static Handle<Image> *handles[2];

template <int I> static void user() { assert(area(*handles[I]) == 12); delete handles[I]; }

int main() {
    handles[0] = new Handle<Image>(new Image);
    handles[1] = new Handle<Image>(*handles[0]);
    run2(user<0>, user<1>);
}
#endif
