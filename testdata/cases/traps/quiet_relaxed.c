// Statistics and a stop flag hand nothing over, so relaxed is right. Neighbouring bytes are no race.
//@ check -> verified
//@ [LIB] lint -> clean
#include "../orders.h"

atomic_uchar requests = 255;
atomic_bool stop;
struct { char left, right; } marks;

void *serve(void *arg) {
    marks.left = 1;
    if (!atomic_load_explicit(&stop, RLX)) atomic_fetch_add_explicit(&requests, 1, RLX);
    return NULL;
}

void *shut_down(void *arg) {
    marks.right = 1;
    atomic_fetch_add_explicit(&requests, 2, RLX);
    atomic_store_explicit(&stop, 1, RLX);
    return NULL;
}

#ifndef LIB
int main(void) {
    IN_PARALLEL(serve, shut_down);
    int count = atomic_load_explicit(&requests, RLX);
    assert(count == 1 || count == 2);
}
#endif
