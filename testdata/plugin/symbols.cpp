// A missing acquire among every kind of symbol and reference, all of which a repair has to keep.
#include <atomic>
#include <cstdio>
#include <stdexcept>

asm(".data\n.globl from_assembly\nfrom_assembly: .long 1\n.text");
extern "C" int from_assembly;

struct Base {
    virtual int value() { return 0; }
    virtual ~Base() {}
};

struct Derived : Base {
    int value() override { return 2; }
};

template <int N> int in_comdat() {
    static int count = N;
    return count++;
}

extern "C" int original() { return 4; }
extern "C" int aliased() __attribute__((alias("original")));
extern "C" int (*resolve())() { return original; }
extern "C" int resolved() __attribute__((ifunc("resolve")));

__attribute__((used)) static int kept = 5;
thread_local int local = 6;
int constructed = in_comdat<7>();

int jump(int to) {
    static void *labels[] = {&&first, &&second};
    goto *labels[to];
first:
    return 8;
second:
    throw std::runtime_error("9");
}

int slot;
std::atomic<bool> full;

void put(int value) {
    slot = value;
    full.store(true, std::memory_order_release);
}

int take() {
    while (!full.load(std::memory_order_relaxed)) {}
    return slot;
}

void print_all() {
    Derived derived;
    Base &base = derived;
    put(10);
    std::printf("%d %d %d %d %d ", from_assembly, base.value(), in_comdat<3>(), aliased(), resolved());
    std::printf("%d %d %d %d ", kept, local, constructed, jump(0));
    try {
        jump(1);
    } catch (const std::exception &error) {
        std::printf("%s %d\n", error.what(), take());
    }
}
