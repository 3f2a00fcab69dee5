// At -O2 the plain load moves above its guard. Its value is unused when the guard fails, so there is no race to report.
//@ check -> verified
#include "../orders.h"

int message, result;
atomic_int ready;

void *sender(void *arg) {
    message = 42;
    atomic_store_explicit(&ready, 1, REL);
    return NULL;
}

void *receiver(void *arg) {
    result = atomic_load_explicit(&ready, ACQ) ? message : -1;
    return NULL;
}

#ifndef LIB
int main(void) {
    IN_PARALLEL(sender, receiver);
    assert(result == 42 || result == -1);
}
#endif
