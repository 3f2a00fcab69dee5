// x86 traps on the least number over minus one, as it does on a zero divisor.
//@ check -> verified
//@ [QUOTIENT] check -> assertion
//@ [REMAINDER] check -> assertion
#include <limits.h>

volatile int least = INT_MIN, minus_one = -1, result;

int main(void) {
    result = (least + 1) / minus_one + least / 2;
#ifdef QUOTIENT
    result = least / minus_one;
#elif defined REMAINDER
    result = least % minus_one;
#endif
}
