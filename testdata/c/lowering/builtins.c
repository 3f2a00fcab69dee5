//@ levels: 0 1 2 3
//@ check -> verified
// Bit counting, checked and saturating arithmetic, hints, and harmless assembly.
#include <assert.h>
#include <limits.h>
#include <stdint.h>

volatile uint32_t bits = 0x00f01200, eight = 8;
volatile int largest = INT_MAX, minus_two = -2;

static uint8_t add_saturating(uint8_t a, uint8_t b) { return a + b > 255 ? 255 : a + b; }
static int16_t subtract_saturating(int16_t a, int16_t b) {
    int exact = a - b;
    return exact > INT16_MAX ? INT16_MAX : exact < INT16_MIN ? INT16_MIN : exact;
}
static int order(int a, int b) { return (a > b) - (a < b); }

int main(void) {
    assert(__builtin_popcount(bits) == 6 && __builtin_clz(bits) == 8 && __builtin_ctz(bits) == 9);
    assert(__builtin_ffs(bits) == 10 && __builtin_parity(eight) && __builtin_clzll(bits) == 40);
    assert(__builtin_bswap32(bits) == 0x0012f000 && __builtin_bitreverse32(bits) == 0x00480f00);
    assert(__builtin_rotateleft32(bits, eight + 4) == 0x0120000f);
    assert(__builtin_rotateright32(bits, 12) == 0x20000f01);
    assert(__builtin_rotateright32(bits, eight * 4) == bits);

    int result;
    unsigned natural;
    assert(__builtin_add_overflow(largest, 1, &result) && result == INT_MIN);
    assert(!__builtin_sub_overflow(minus_two, minus_two, &result) && result == 0);
    assert(__builtin_mul_overflow(bits, bits, &natural) && natural == 0xc1440000);
    assert(__builtin_sub_overflow(eight, 9u, &natural) && natural == UINT_MAX);
    assert(add_saturating(eight, 250) == 255 && add_saturating(eight, eight) == 16);
    assert(subtract_saturating(minus_two, INT16_MAX) == INT16_MIN);
    assert(subtract_saturating(eight, INT16_MIN) == INT16_MAX);
    assert(__builtin_abs(minus_two) == 2 && order(minus_two, largest) == -1 && order(largest, 0) == 1);

    char buffer[16];
    __builtin_memset(buffer, 'a', eight * 2);
    __builtin_memcpy(buffer, "wxyz", eight / 2);
    __builtin_memmove(buffer + 1, buffer, eight);
    assert(buffer[0] == 'w' && buffer[4] == 'z' && buffer[15] == 'a');

    char *volatile unknown = buffer;
    __builtin_prefetch(unknown);
    assert(__builtin_expect(eight == 8, 0) && !__builtin_constant_p(eight));
    assert(__builtin_object_size(unknown, 0) == SIZE_MAX && __builtin_object_size(unknown, 2) == 0);
    if (eight != 8) __builtin_trap();

    int hidden = minus_two, other = 5;
    __asm__ volatile("" : "+r"(hidden), "+r"(other) : : "memory");
    __asm__ volatile("nop");
    assert(hidden == -2 && other == 5);
}
