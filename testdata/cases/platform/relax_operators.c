// Each operator keeps its value as a call: its width, its sign, and one evaluation of its operand.
//@ relax --write -> passes with CHECKED
#include <assert.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdint.h>

#ifdef CHECKED
#define EXPECT(value, expected) assert((value) == (expected))
#else
#define EXPECT(value, expected) (void)(value)
#endif
#define NEXT calls++

_Atomic uint8_t ticket = 255, bits = 0xF0;
_Atomic int8_t level = -128;
atomic_int count = INT_MAX, total;
atomic_long references = 1;
atomic_bool flag;
struct node { atomic_int value; int plain; } node, *head = &node;
int calls = 3;

int main(void) {
    int wrapped = ++ticket, lowest = --level, is_negative = ++count < 0;
    int masked = (bits &= 0x13C), flipped = (bits ^= 257), sum = (total += NEXT);
    int is_last = --references == 0;
    flag = 2;
    head->value = calls;
    int is_set = flag, stored = head->value;
    EXPECT(wrapped, 0);
    EXPECT(lowest, 127);
    EXPECT(is_negative, 1);
    EXPECT(masked, 0x30);
    EXPECT(flipped, 0x31);
    EXPECT(sum, 3);
    EXPECT(is_last, 1);
    EXPECT(is_set, 1);
    EXPECT(stored, 4);
}
