// A thief that reads its slot after claiming it can find the slot reused. No ordering cures that.
//@ check -> verified
//@ [READS_LATE] check -> assertion
#include "../orders.h"

atomic_long top, bottom;
atomic_int slot;

void *owner(void *arg) {
    for (int task = 1; task <= 2; task++) {
        long end = atomic_load_explicit(&bottom, RLX);
        if (end - atomic_load_explicit(&top, ACQ) == 1) break;
        atomic_store_explicit(&slot, task, RLX);
        atomic_store_explicit(&bottom, end + 1, REL);
    }
    return NULL;
}

void *thief(void *arg) {
    long start = atomic_load_explicit(&top, ACQ);
    if (start >= atomic_load_explicit(&bottom, ACQ)) return NULL;
    int task = atomic_load_explicit(&slot, RLX);
    if (!atomic_compare_exchange_strong_explicit(&top, &start, start + 1, SC, RLX)) return NULL;
#ifdef READS_LATE
    task = atomic_load_explicit(&slot, RLX);
#endif
    assert(task == 1);
    return NULL;
}

int main(void) { IN_PARALLEL(owner, thief); }
