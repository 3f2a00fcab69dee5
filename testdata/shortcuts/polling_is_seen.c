// Failed iterations take back their writes, and another thread sees them all the same.
//@ [TWICE] check -> assertion
//@ [AFTERWARDS] check -> assertion
//@ [PLAINLY] check -> assertion
//@ [OVERWRITES] check -> assertion
//@ [ENDS_SEQUENCE] check -> data-race
//@ [AWAITED] check -> verified
//@ [NEVER_SHOWN] check -> hang
#include "../cases/orders.h"

atomic_int stop, left, blinks, lock;
int inside, data;

static void enter(void) { while (atomic_exchange(&lock, 1)) {} }

void *wait(void *unused) {
    while (!atomic_load_explicit(&stop, RLX)) {
#if defined PLAINLY
        enter(), inside++, lock = 0;
        enter(), inside--, lock = 0;
#elif defined OVERWRITES
        blinks = 0;
#elif defined ENDS_SEQUENCE
        if (atomic_load_explicit(&blinks, RLX)) atomic_store_explicit(&blinks, 1, RLX);
#else
        atomic_store_explicit(&blinks, 1, RLX);
        atomic_store_explicit(&blinks, 0, RLX);
#endif
    }
    atomic_store_explicit(&left, 1, RLX);
    return 0;
}

static int look(void) {
#if defined PLAINLY
    enter();
    int seen = inside;
    lock = 0;
    return seen;
#elif defined OVERWRITES
    return atomic_exchange(&blinks, 1);
#else
    return atomic_load_explicit(&blinks, RLX);
#endif
}

void *watch(void *unused) {
#if defined TWICE || defined PLAINLY
    assert(!(look() && !look() && look() && !look() && look()));
#elif defined AFTERWARDS
    atomic_store_explicit(&stop, 1, RLX);
    if (atomic_load_explicit(&left, RLX)) assert(!(look() && !look() && look() && !look() && look()));
#elif defined OVERWRITES
    assert(look() || look() || look() || look());
#elif defined ENDS_SEQUENCE
    data = 1;
    atomic_store_explicit(&blinks, 1, REL);
#elif defined AWAITED
    while (look() != 1) {}
#else
    while (look() != 2) {}
#endif
    atomic_store_explicit(&stop, 1, RLX);
    return 0;
}

void *take(void *unused) {
#ifdef ENDS_SEQUENCE
    if (atomic_load_explicit(&blinks, ACQ)) data++;
#endif
    return 0;
}

int main(void) { IN_PARALLEL(wait, watch, take); }
