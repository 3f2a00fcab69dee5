// A compare-exchange keeps the ordering of a failure that never happens, and may not succeed with less.
//@ relax -> 0 edits
#include <stdatomic.h>

atomic_int x;

int main(void) {
    int expected = 0;
    return !atomic_compare_exchange_strong(&x, &expected, 1);
}
