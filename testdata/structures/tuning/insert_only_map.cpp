// A hash map that never removes. An insertion that loses a slot looks at the winner's key.
// shape: cas
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

class Map {
public:
    Map();
    ~Map();
    bool insert(unsigned key, int value);
    const int *find(unsigned key) const;

private:
    struct Entry { unsigned key; int value; };
    static constexpr unsigned size = 4;
    std::atomic<Entry *> slots_[size];
};

Map::Map() : slots_{} {}

Map::~Map() {
    for (auto &slot : slots_) delete slot.load(std::memory_order_relaxed);
}

bool Map::insert(unsigned key, int value) {
    Entry *entry = new Entry{key, value};
    for (unsigned probe = 0; probe < size; probe++) {
        Entry *there = nullptr;
        auto &slot = slots_[(key + probe) % size];
        if (slot.compare_exchange_strong(there, entry, std::memory_order_release, std::memory_order_acquire)) return true;
        if (there->key == key) break;
    }
    delete entry;
    return false;
}

const int *Map::find(unsigned key) const {
    for (unsigned probe = 0; probe < size; probe++) {
        const Entry *entry = slots_[(key + probe) % size].load(std::memory_order_acquire);
        if (!entry) break;
        if (entry->key == key) return &entry->value;
    }
    return nullptr;
}

#ifndef LIB
#include "harness.h"

static Map map;

template <unsigned Key> static void inserter() { assert(map.insert(Key, 7)); }
static void finder() { const int *value = map.find(1); assert(!value || *value == 7); }

int main() { run3(inserter<1>, inserter<5>, finder); }
#endif
