// A waiter's node is on its stack, so the waker must be done with it before the waiter goes on.
//@ check -> verified
//@ [LATE] check -> use-after-free|data-race
#include "../../cases/orders.h"

struct waiter { atomic_int woken; int reason; };
struct waiter *_Atomic waiting;

static void wait_once(void) {
    struct waiter self = {0};
    atomic_store(&waiting, &self);
    while (!atomic_load(&self.woken)) {}
}

void *waiter(void *arg) {
    wait_once();
    return NULL;
}

void *waker(void *arg) {
    struct waiter *other;
    while (!(other = atomic_load(&waiting))) {}
    other->reason = 1;
    atomic_store(&other->woken, 1);
#ifdef LATE
    other->reason = 2;
#endif
    return NULL;
}

int main(void) { IN_PARALLEL(waiter, waker); }
