//@ levels: 0 1 2 3
//@ check -> verified
// Vector types, and loops that the optimiser vectorises.
#include <assert.h>
#include <stdint.h>

typedef int32_t ints __attribute__((vector_size(16)));
typedef uint8_t bytes __attribute__((vector_size(16)));
typedef uint64_t words __attribute__((vector_size(16)));
typedef float floats __attribute__((vector_size(16)));

volatile ints input = {1, -2, 3, -4};
volatile int lane = 2, count = 67;
int numbers[80];
uint8_t text[80];

__attribute__((noinline)) static ints twice(ints value) { return value + value; }

int main(void) {
    ints a = input, b = twice(a) * a;
    assert(b[0] == 2 && b[3] == 32 && b[lane] == 18);
    b[lane] = 5;
    assert(b[1] == 8 && b[2] == 5);
    ints negative = a < 0, mixed = __builtin_shufflevector(a, b, 3, 6, 0, 5);
    assert(negative[0] == 0 && negative[1] == -1 && (a >> 1)[3] == -2);
    assert(mixed[0] == -4 && mixed[1] == 5 && mixed[2] == 1 && mixed[3] == 8);
    assert(((words)a)[0] == 0xfffffffe00000001 && ((bytes)a)[lane * 2] == 0xfe);
    assert(((words)((bytes)a + 1))[1] == 0x000000fd01010104);
    floats halves = __builtin_convertvector(a, floats) / 2;
    assert(halves[lane] == 1.5f && __builtin_convertvector(halves, ints)[3] == -2);
    assert(__builtin_reduce_max(a) == 3 && __builtin_reduce_xor(a) == 0);
#ifdef __SSE2__
    typedef char chars __attribute__((vector_size(16)));
    assert(__builtin_ia32_pmovmskb128((chars)a) == 0xf0f0);
    assert(__builtin_ia32_movmskps(halves) == 10);
    assert(__builtin_ia32_psadbw128((chars)a, (chars)negative)[0] == 2);
    assert(__builtin_ia32_packssdw128(a * 20000, b)[1] == -32768);
#endif

    int n = count, sum = 0, largest = 0, zeros = 0;
    for (int i = 0; i < n; i++) numbers[i] = i * (i & 1 ? 3 : -1);
    for (int i = 0; i < n; i++) text[i] = i % 8;
    for (int i = 0; i < n; i++) sum += numbers[i];
    for (int i = 0; i < n; i++) largest = numbers[i] > largest ? numbers[i] : largest;
    for (int i = 0; i < n; i++) zeros += text[i] == 0;
    assert(sum == 2145 && largest == 195 && zeros == 9);
}
