// SecRSL Table 1: seq_cst everywhere costs time that a hand-over does not need.
//@ check -> verified
//@ relax -> 4 edits
#include "../orders.h"

int message;
atomic_int ready, visits;

void *sender(void *arg) {
    atomic_fetch_add(&visits, 1);
    message = 42;
    atomic_store(&ready, 1);
    return NULL;
}

void *receiver(void *arg) {
    atomic_fetch_add(&visits, 1);
    if (atomic_load(&ready)) assert(message == 42);
    return NULL;
}

int main(void) { IN_PARALLEL(sender, receiver); }
