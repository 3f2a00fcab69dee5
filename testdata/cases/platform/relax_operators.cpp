// Each operator keeps its value as a call: its width, its sign, and one evaluation of its operand.
//@ levels: 2
//@ relax --write -> passes with CHECKED
#include <atomic>
#include <cassert>
#include <climits>
#include <cstdint>
#include <vector>

#ifdef CHECKED
#define EXPECT(value, expected) assert((value) == (expected))
#else
#define EXPECT(value, expected) (void)(value)
#endif
#define STEP 1 << 2

int items[4], plain = 7;
std::atomic<uint8_t> ticket{255};
std::atomic<int> count{INT_MAX}, credits{100};
std::atomic<short> references{1};
std::atomic<int *> cursor{items};
std::atomic<bool> flag;

int main() {
    std::vector<std::atomic<int>> slots(2);
    int wrapped = ++ticket, is_negative = ++count < 0, left = (credits -= STEP);
    int *next = ++cursor, *back = (cursor += 6 - plain);
    bool is_last = --references == 0;
    flag = true;
    slots[1] = plain;
    int stored = [&] { return slots[1].load(); }();
    count++;
    assert(flag.load() && flag);
    EXPECT(wrapped, 0);
    EXPECT(is_negative, 1);
    EXPECT(left, 96);
    EXPECT(next, items + 1);
    EXPECT(back, items);
    EXPECT(is_last, true);
    EXPECT(stored, 7);
}
