//@ levels: 0 1 2 3
//@ check -> verified
// Integers of odd and of large widths.
#include <assert.h>
#include <stdint.h>

#ifdef __SIZEOF_INT128__
typedef unsigned __int128 u128;
#else
typedef unsigned _BitInt(128) u128;
#endif
#if __BITINT_MAXWIDTH__ >= 200
typedef _BitInt(200) widest;
#else
typedef _BitInt(128) widest;
#endif

volatile uint64_t ones = UINT64_MAX, seven = 7;
volatile int minus_five = -5;
volatile u128 stored = (u128)0x0123456789abcdef << 64 | 0xfedcba9876543210;
volatile widest negative = -3;

static int classify(u128 value) {
    switch (value) {
    case 7: return 1;
    case (u128)7 << 64: return 2;
    case ~(u128)0: return 3;
    default: return 4;
    }
}

int main(void) {
    u128 square = (u128)ones * ones;
    assert((uint64_t)square == 1 && (uint64_t)(square >> 64) == UINT64_MAX - 1);
    assert(square / ones == ones && square % ((u128)seven << 64) == 1);
    assert(stored >> 120 == 1 && (uint8_t)stored == 0x10);
    assert((stored ^ ((u128)0x0123456789abcdef << 64 | 1)) == 0xfedcba9876543211);
    assert(classify(seven) == 1 && classify((u128)seven << 64) == 2);
    assert(classify((u128)ones << 64 | ones) == 3 && classify(ones) == 4);

    unsigned _BitInt(3) tiny = seven;
    tiny += (unsigned _BitInt(3))2;
    assert(tiny == 1);
    _BitInt(13) odd = minus_five;
    assert(odd >> 1 == -3 && odd / 2 == -2 && (unsigned _BitInt(13))odd == 8187);
    unsigned _BitInt(65) carried = ones;
    carried += 1;
    assert(carried >> 64 == 1 && carried + carried == 0);
    widest product = negative * ((widest)seven << 100);
    assert(product < 0 && product >> 100 == -21 && product / negative == (widest)7 << 100);
}
