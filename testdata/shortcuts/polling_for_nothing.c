// Threads add and subtract for ever, and look at nothing.
//@ check -> warns stuck-thread
//@ [JOINED] check -> hang
#include "../cases/orders.h"
atomic_int x;

void *churn(void *unused) { for (;;) x += 1, x -= 1; }

int main(void) {
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) pthread_create(&threads[i], 0, churn, 0);
#ifdef JOINED
    pthread_join(threads[0], 0);
#endif
}
