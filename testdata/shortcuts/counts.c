// Counts whose end stands nowhere in the loop, or comes only after they wrap.
//@ check -> verified
//@ [SHIFTED] check -> assertion
//@ [SCALED] check -> assertion
//@ [WRAPS] check -> assertion
//@ [NEGATIVE] check -> assertion
//@ [PERIODIC] check -> assertion
//@ [ODD] check -> verified
//@ [LATE_HANG] check -> hang
#include "../cases/orders.h"

atomic_int ready, other;

void *setter(void *unused) {
    atomic_store(&ready, 1);
    return NULL;
}

void *waiter(void *unused) {
    for (unsigned tries = 5; !atomic_load(&ready); tries += 2) {
#if defined SHIFTED
        assert(tries >> 20 != 77);
#elif defined SCALED
        assert(3 * tries + 1 < 30000000);
#elif defined WRAPS
        assert(tries != 3);
#elif defined NEGATIVE
        assert((int)tries > 0);
#elif defined PERIODIC
        if (tries % 8 == 1) atomic_load_explicit(&other, memory_order_relaxed);
        assert(tries < 1000000);
#elif defined ODD
        assert(tries != 1000000);
#endif
    }
#ifdef LATE_HANG
    // The first phase goes on only while `other` is zero, and the last only once it is not.
    for (unsigned long tries = 0;; tries++)
        if (tries < 10 ? atomic_load(&other) : !atomic_load(&other)) break;
#endif
    return NULL;
}

void *late(void *unused) {
    atomic_store(&other, 1);
    return NULL;
}

int main(void) { IN_PARALLEL(waiter, setter, late); }
