// RustBelt Relaxed, appendix §6.7: the test for "am I the only owner?" has to acquire.
//@ check -> verified
//@ [NO_ACQUIRE] check -> data-race
//@ [NO_ACQUIRE] fix -> 1 edit
#include "../orders.h"

struct {
    atomic_long strong, weak;
    int value;
} arc = {2, 1, 0};

int is_unique(void) {
    long only = 1;
    if (!atomic_compare_exchange_strong_explicit(&arc.weak, &only, -1, ACQ, RLX)) return 0;
    int unique = atomic_load_explicit(&arc.strong, UNLESS(NO_ACQUIRE, ACQ)) == 1; //~ NO_ACQUIRE
    atomic_store_explicit(&arc.weak, 1, REL);
    return unique;
}

void *read_and_drop(void *arg) {
    assert(arc.value == 0);
    atomic_fetch_sub_explicit(&arc.strong, 1, REL);
    return NULL;
}

void *mutate(void *arg) {
    if (is_unique()) arc.value = 1;
    return NULL;
}

int main(void) { IN_PARALLEL(read_and_drop, mutate); }
