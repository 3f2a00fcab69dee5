// Only an iteration that fails reads `hint`, and the write comes once the loop has ended.
//@ check -> verified
//@ [NO_RELEASE] check -> data-race
#include "../../cases/orders.h"

volatile int hint;
atomic_int go, done;

void *spinner(void *arg) {
    while (!atomic_load_explicit(&go, ACQ)) (void)hint;
    atomic_store_explicit(&done, 1, UNLESS(NO_RELEASE, REL));
    return NULL;
}

void *owner(void *arg) {
    atomic_store_explicit(&go, 1, REL);
    while (!atomic_load_explicit(&done, ACQ)) {}
    hint = 1;
    return NULL;
}

int main(void) { IN_PARALLEL(spinner, owner); }
