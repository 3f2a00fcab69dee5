// The retry is rewritten to load afresh, and the code as written blocks before that load.
//@ check -> hang
#include "../cases/orders.h"
atomic_int x;

int main(void) {
    int seen = x;
    for (;;) atomic_compare_exchange_strong(&x, &seen, 17);
}
