//@ levels: 0 1 2 3
//@ check -> verified
// Arithmetic, comparisons, conversions and libm, in each precision.
#include <assert.h>
#include <float.h>
#include <math.h>
#include <stdint.h>

volatile float half = 0.5f;
volatile double two = 2, tenth = 0.1, zero = 0, tiny = DBL_MIN;
volatile long double three = 3;
volatile int64_t large = (INT64_C(1) << 53) + 1;
volatile int exponent = -3;

int main(void) {
    assert(half + half == 1 && half * half - 1 == -0.75f && 1 / half == 2);
    assert((float)tenth == 0.1f && (double)(float)tenth != tenth);
    assert(-three / 2 == -1.5L && three + LDBL_EPSILON * 2 > three && (double)three == 3);
    assert((int)(-two - half) == -2 && (uint64_t)(two * 0x1p62) == UINT64_C(1) << 63);
    assert((double)large == 0x1p53 && (float)(uint32_t)exponent == 0x1p32f);

    double nan = zero / zero, infinity = two / zero;
    assert(nan != nan && !(nan < two) && !(nan >= two) && isunordered(nan, two));
    assert(isnan(nan) && isinf(-infinity) && !isfinite(infinity) && isfinite(three));
    assert(isnormal(tiny) && !isnormal(tiny / two) && !isnormal(zero) && isnormal(-three));
    assert(signbit(-zero) && !signbit(zero) && signbit(-three));

    assert(sqrt(two * 8) == 4 && sqrtf(half * half) == half && pow(two, three) == 8);
    assert(fmod(7 * two, three + 1) == 2 && fabsl(-three) == 3 && copysign(two, -zero) == -2);
    assert(floor(-half) == -1 && ceilf(half) == 1 && trunc(-two - half) == -2);
    assert(round(two + half) == 3 && rint(two + half) == 2 && lround(-two - half) == -3);
    assert(fmin(nan, two) == 2 && fmax(two, three) == 3 && fma(tenth, 10, -1) == 0x1p-54);
    assert(exp(zero) == 1 && log2(two * 4) == 3 && cos(zero) == 1 && sin(zero) == 0);
    assert(ldexp(two, exponent) == 0.25 && ldexp(tiny, exponent) == 0x1p-1025);
}
