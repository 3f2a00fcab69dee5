// With no constructor here, clang describes these classes by name alone. Their members still differ.
//@ lint -> clean
#include <atomic>
struct Item { int value; };
struct List { List(); std::atomic<Item *> tail; };
struct Slot { Slot(); std::atomic<Item *> item; };

void remember(List &list, Item *item) {
    item->value = 1;
    list.tail.store(item, std::memory_order_relaxed);
}

int take(Slot &slot) { return slot.item.load(std::memory_order_acquire)->value; }
