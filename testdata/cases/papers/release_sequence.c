// RSL Fig. 3, release sequences. An RMW continues one; a later store of the same thread did until C++20.
//@ check -> verified
//@ [SAME_THREAD] check --model rc11 -> verified
//@ [SAME_THREAD] check --model rc20 -> data-race
//@ [OTHER_THREAD] check --model rc11 -> data-race
#include "../orders.h"

int message;
atomic_int stage;

void *sender(void *arg) {
    message = 1;
    atomic_store_explicit(&stage, 1, REL);
#ifdef SAME_THREAD
    atomic_store_explicit(&stage, 2, RLX);
#endif
    return NULL;
}

void *relay(void *arg) {
#if defined OTHER_THREAD
    if (atomic_load_explicit(&stage, RLX) == 1) atomic_store_explicit(&stage, 2, RLX);
#elif !defined SAME_THREAD
    int sent = 1;
    atomic_compare_exchange_strong_explicit(&stage, &sent, 2, RLX, RLX);
#endif
    return NULL;
}

void *receiver(void *arg) {
    if (atomic_load_explicit(&stage, ACQ) == 2) message++;
    return NULL;
}

int main(void) { IN_PARALLEL(sender, relay, receiver); }
