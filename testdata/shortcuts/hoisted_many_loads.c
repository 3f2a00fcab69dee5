// A value outlives more followed loads than there are taint bits, which other calls make.
//@ levels: 2
//@ check -> verified
//@ [FIRST_USED] check -> data-race
//@ [SUM_USED] check -> data-race
#include "../cases/orders.h"

long cells[100], result;
volatile int no, yes = 1;

__attribute__((noinline)) long get(int index) { return cells[index]; }

__attribute__((noinline)) long sum(int from, int to) {
    long total = 0;
    for (int i = from; i < to; i++) total += get(i);
    return total;
}

// Only the first cell races.
void *reader(void *arg) {
    long first = get(no), rest = sum(1, 100), all = sum(0, 100);
    __asm__ volatile("" ::: "memory");
    result = rest;
#if defined FIRST_USED
    if (yes) result = first;
#elif defined SUM_USED
    if (yes) result = all;
#else
    if (no) result = first ^ all;
#endif
    return NULL;
}

void *writer(void *arg) {
    cells[0] = 1;
    return NULL;
}

int main(void) { IN_PARALLEL(reader, writer); }
