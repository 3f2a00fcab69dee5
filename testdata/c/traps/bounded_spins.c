// A spin counter costs no executions, unless its value matters; then every value is covered.
//@ check -> verified
//@ [BACKS_OFF] check -> verified
//@ [NO_ACQUIRE] check -> data-race
//@ [GIVES_UP] check -> assertion
//@ [COUNT_USED] check -> assertion
//@ [COUNT_TESTED] check -> assertion
//@ [LATE_PHASE] check -> assertion
//@ [CARRIED] check -> assertion
//@ [NEVER_SET BACKS_OFF] check -> hang
#include "../../cases/orders.h"
#include <sched.h>

#ifndef SPINS
#define SPINS 100
#endif

atomic_int ready;
int message;

static int is_ready(void) { return atomic_load_explicit(&ready, UNLESS(NO_ACQUIRE, ACQ)); }

void *waiter(void *arg) {
    int spins = 0;
#if defined BACKS_OFF
    for (unsigned step = 0; !is_ready(); step++) {
        if (step > 6) sched_yield();
        else for (int i = 0; i < 1 << step; i++) __builtin_ia32_pause();
    }
#elif defined LATE_PHASE
    while (!is_ready()) assert(++spins < 1000000);
#elif defined CARRIED
    int hits = 0;
    for (; spins < 5; spins++) hits += is_ready();
    assert(hits != 2);
#else
    while (spins < SPINS && !is_ready()) spins++;
#endif
#if defined GIVES_UP
    assert(spins < SPINS);
#elif defined COUNT_USED
    static volatile int kept;
    kept = spins;
    assert(kept != 37);
#elif defined COUNT_TESTED
    assert(spins != 37);
#endif
    if (spins == SPINS) while (!is_ready()) {}
#ifndef CARRIED
    assert(message == 1);
#endif
    return NULL;
}

void *setter(void *arg) {
    message = 1;
#ifndef NEVER_SET
    atomic_store_explicit(&ready, 1, REL);
#endif
    return NULL;
}

int main(void) { IN_PARALLEL(waiter, setter); }
