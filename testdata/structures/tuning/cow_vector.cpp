// A copy-on-write vector, which writes in place when it finds itself the only owner.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

class Samples {
public:
    Samples();
    Samples(const Samples &other);
    Samples &operator=(const Samples &) = delete;
    ~Samples();
    int get(int index) const;
    void set(int index, int value);

private:
    struct Storage {
        std::atomic<int> owners{1};
        int values[2] = {};
    };
    static void let_go(Storage *storage);
    void detach();
    Storage *storage_;
};

Samples::Samples() : storage_(new Storage) {}
Samples::Samples(const Samples &other) : storage_(other.storage_) { storage_->owners.fetch_add(1, std::memory_order_relaxed); }
Samples::~Samples() { let_go(storage_); }

void Samples::let_go(Storage *storage) {
    if (storage->owners.fetch_sub(1, std::memory_order_acq_rel) == 1) delete storage;
}

void Samples::detach() {
    if (storage_->owners.load(std::memory_order_acquire) == 1) return;
    Storage *copy = new Storage;
    for (int i = 0; i < 2; i++) copy->values[i] = storage_->values[i];
    let_go(storage_);
    storage_ = copy;
}

int Samples::get(int index) const { return storage_->values[index]; }

void Samples::set(int index, int value) {
    detach();
    storage_->values[index] = value;
}

#ifndef LIB
#include "harness.h"

static Samples *original, *copy;

static void writer() {
    original->set(0, 7);
    assert(original->get(0) == 7);
    delete original;
}

static void reader() {
    assert(copy->get(0) == 0);
    delete copy;
}

int main() {
    original = new Samples;
    copy = new Samples(*original);
    run2(writer, reader);
}
#endif
