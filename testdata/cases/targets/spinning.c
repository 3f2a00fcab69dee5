// The branch of a loop that waits orders its load, however the explorer shortens the loop.
//@ check --target aarch64 -> verified
//@ [LIB] lint --target aarch64 -> clean
//@ [EARLY] check --target aarch64 -> load-buffering
//@ [EARLY] fix --target aarch64 -> 1 edits
#include "../orders.h"

atomic_int request, reply, done;
int saw;

void *client(void *arg) {
#ifdef EARLY
    saw = atomic_load_explicit(&done, RLX); //~ EARLY
#endif
#pragma clang loop unroll(disable)
    for (int tries = 0; tries < 100; tries++)
        if (atomic_load_explicit(&reply, RLX)) break;
    atomic_store_explicit(&request, 1, RLX);
    return NULL;
}

void *server(void *arg) {
    while (!atomic_load_explicit(&request, RLX)) {}
    atomic_store_explicit(&reply, 1, RLX);
    atomic_store_explicit(&done, 1, RLX);
    return NULL;
}

#ifndef LIB
int main(void) {
    IN_PARALLEL(client, server);
    return 0;
}
#endif
