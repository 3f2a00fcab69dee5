//@ levels: 0 1 2 3
//@ check -> verified
// Variadic functions, with every class of argument.
#include <assert.h>
#include <stdarg.h>

struct pair { long first; double second; };
struct small { char a, b, c; };
struct large { long items[5]; };
typedef int ints __attribute__((vector_size(16)));

volatile int one = 1;

static long sum_list(int count, va_list args) {
    long total = 0;
    while (count--) total += va_arg(args, int);
    return total;
}

static long sum_twice(int count, ...) {
    va_list args, copy;
    va_start(args, count);
    va_copy(copy, args);
    long total = sum_list(count, args) + sum_list(count, copy);
    va_end(copy);
    va_end(args);
    return total;
}

static void mixed(double named, ...) {
    va_list args;
    va_start(args, named);
    assert(named == 0.5 && va_arg(args, int) == -1);
    assert(va_arg(args, long double) == 2.5L);
    assert(va_arg(args, double) == 1.5);
    assert(va_arg(args, struct small).c == 3);
    assert(va_arg(args, long long) == 1LL << 40);
    struct pair pair = va_arg(args, struct pair);
    assert(pair.first == 7 && pair.second == 8);
    assert(va_arg(args, struct large).items[4] == 5);
    assert(va_arg(args, ints)[3] == 4);
    assert(va_arg(args, char *)[1] == 'k');
    va_end(args);
}

long (*volatile indirect)(int, ...) = sum_twice;

int main(void) {
    assert(sum_twice(one - 1) == 0);
    assert(sum_twice(one * 9, 1, 2, 3, 4, 5, 6, 7, 8, -9) == 54);
    for (int i = 0; i < 3; i++) assert(indirect(2, i, one) == 2 * i + 2);
    mixed(0.5, -one, 2.5L, 1.5f, (struct small){1, 2, 3}, 1LL << 40, (struct pair){7, 8},
          (struct large){{1, 2, 3, 4, 5}}, (ints){1, 2, 3, 4}, "ok");
}
