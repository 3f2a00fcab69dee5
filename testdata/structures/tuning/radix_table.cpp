// A two-level table with one writer, whose leaves and entries readers find without a lock.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
#include <atomic>

class RouteTable {
public:
    struct Route { int gateway, metric; };

    ~RouteTable();
    bool add(unsigned key, int gateway, int metric);
    int gateway(unsigned key) const;

private:
    static constexpr unsigned fan_out = 2;
    struct Leaf { std::atomic<Route *> routes[fan_out] = {}; };
    std::atomic<Leaf *> leaves_[fan_out] = {};
};

RouteTable::~RouteTable() {
    for (auto &slot : leaves_) {
        Leaf *leaf = slot.load(std::memory_order_relaxed);
        if (!leaf) continue;
        for (auto &route : leaf->routes) delete route.load(std::memory_order_relaxed);
        delete leaf;
    }
}

bool RouteTable::add(unsigned key, int gateway, int metric) {
    auto &slot = leaves_[key / fan_out % fan_out];
    Leaf *leaf = slot.load(std::memory_order_relaxed);
    if (!leaf) {
        leaf = new Leaf;
        slot.store(leaf, std::memory_order_release);
    }
    auto &entry = leaf->routes[key % fan_out];
    if (entry.load(std::memory_order_relaxed)) return false;
    entry.store(new Route{gateway, metric}, std::memory_order_release);
    return true;
}

int RouteTable::gateway(unsigned key) const {
    const Leaf *leaf = leaves_[key / fan_out % fan_out].load(std::memory_order_acquire);
    if (!leaf) return -1;
    const Route *route = leaf->routes[key % fan_out].load(std::memory_order_acquire);
    return route ? route->gateway : -1;
}

#ifndef LIB
#include "harness.h"

static RouteTable *table;

static void writer() { table->add(3, 7, 1); }

static void reader() {
    int gateway = table->gateway(3);
    assert(gateway == -1 || gateway == 7);
}

int main() {
    table = new RouteTable;
    run2(writer, reader);
    delete table;
}
#endif
