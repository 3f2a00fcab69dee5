//@ levels: 0 1 2 3
//@ check -> verified
// Indirect calls, aliases, ifuncs, weak symbols and constructors.
#include <assert.h>

typedef int operation(int, int);

static int add(int a, int b) { return a + b; }
static int subtract(int a, int b) { return a - b; }
int multiply(int a, int b) { return a * b; }
int product(int, int) __attribute__((alias("multiply")));
operation *resolve(void) { return subtract; }
int resolved(int, int) __attribute__((ifunc("resolve")));
int missing(void) __attribute__((weak));

operation *const table[] = {add, subtract, product};
volatile int six = 6, order;

__attribute__((constructor(300))) static void second(void) { order = order * 10 + 2; }
__attribute__((constructor(200))) static void first(void) { order = order * 10 + 1; }
static void third(void) { order = order * 10 + 3; }
__attribute__((used, section(".init_array"))) static void (*run_third)(void) = third;

int main(void) {
    int results[] = {8, 4, 12};
    for (int i = 0; i < six / 2; i++) assert(table[i](six, 2) == results[i]);
    operation *volatile chosen = table[six - 4];
    assert(chosen == multiply && chosen != add && product(six, six) == 36);
    assert(resolved(six, 1) == 5);
    assert(!missing && order == 123);
}
