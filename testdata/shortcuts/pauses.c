// Back-off. A pause is ignored only if it is proved to end and not to fail.
//@ check -> verified in 4
//@ [CAPPED] check -> verified in 4
//@ [CHECKED] check -> assertion
//@ [DIVIDED] check -> assertion
//@ [STEPS_OVER] check --timeout 20 -> hang|inconclusive
#include "../cases/orders.h"
#include <sched.h>
#include <unistd.h>

atomic_int ready;

void *waiter(void *unused) {
    unsigned delay = 2;
    while (!atomic_load(&ready)) {
#if defined CHECKED
        if (delay % 3 == 1) {
            assert(delay < 5000);
            sched_yield();
        }
#elif defined DIVIDED
        usleep(1000 / (delay - 16));
#elif defined STEPS_OVER
        for (unsigned char i = 0; i != delay; i += 2) __asm__ volatile("");
#else
        for (unsigned i = 0; i < delay; i++) __asm__ volatile("");
#endif
#ifdef CAPPED
        if (delay < 1024)
#endif
            delay *= 2;
    }
    return NULL;
}

void *setter(void *unused) {
    atomic_store(&ready, 1);
    return NULL;
}

int main(void) { IN_PARALLEL(waiter, setter); }
