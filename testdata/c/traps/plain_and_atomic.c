// An atomic is initialised, copied and reset plainly, which is right only while no thread uses it.
//@ check -> verified
//@ [EARLY_COPY] check -> data-race
//@ [EARLY_RESET] check -> data-race
#include "../../cases/orders.h"

struct counter { atomic_int value; } counter, copy;

void *bump(void *arg) {
    atomic_fetch_add_explicit(&counter.value, 1, RLX);
    return NULL;
}

int main(void) {
    for (int round = 0; round < 2; round++) {
        pthread_t threads[2];
        memset(&counter, 0, sizeof counter);
        for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, bump, NULL);
        pthread_join(threads[0], NULL);
#if defined EARLY_COPY
        memcpy(&copy, &counter, sizeof copy);
#elif defined EARLY_RESET
        memset(&counter, 0, sizeof counter);
#endif
        pthread_join(threads[1], NULL);
        memcpy(&copy, &counter, sizeof copy);
        assert(copy.value == 2);
    }
}
