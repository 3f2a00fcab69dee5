//@ levels: 0 1 2 3
//@ check -> verified
// Addresses of labels, in tables and as differences.
#include <assert.h>

volatile unsigned char program[] = {0, 0, 1, 0, 1, 2};

static int by_address(void) {
    static void *const labels[] = {&&increment, &&twice, &&stop};
    int value = 0, next = 0;
    goto *labels[program[next++]];
increment:
    value += 1;
    goto *labels[program[next++]];
twice:
    value *= 2;
    goto *labels[program[next++]];
stop:
    return value;
}

static int by_difference(int which) {
    static const int distances[] = {&&middle - &&middle, &&last - &&middle, &&first - &&middle};
    goto *(&&middle + distances[which]);
first:
    return 10;
middle:
    return 20;
last:
    return 30;
}

int main(void) {
    assert(by_address() == 10);
    assert(by_difference(program[0]) == 20 && by_difference(program[2]) == 30);
    assert(by_difference(program[5]) == 10);
}
