// Ownership that comes with a failed compare-exchange, or with a turn that is passed on.
//@ lint -> clean
//@ [NO_FENCE] lint -> missing-acquire
//@ [NO_RELEASE] lint -> missing-release
//@ [NO_ACQUIRE] lint -> missing-acquire
#include "../../cases/orders.h"
#define WINNER UNLESS(NO_RELEASE, REL)

struct meeting { atomic_int first; int left, right; };

int bring_left(struct meeting *meeting, int value) {
    int nobody = 0;
    meeting->left = value;
    if (atomic_compare_exchange_strong_explicit(&meeting->first, &nobody, 1, WINNER, RLX)) return 0;
#ifndef NO_FENCE
    atomic_thread_fence(ACQ);
#endif
    return meeting->right;
}

int bring_right(struct meeting *meeting, int value) {
    int nobody = 0;
    meeting->right = value;
    if (atomic_compare_exchange_strong_explicit(&meeting->first, &nobody, 2, WINNER, RLX)) return 0;
#ifndef NO_FENCE
    atomic_thread_fence(ACQ);
#endif
    return meeting->left;
}

struct ledger { atomic_uint done; int entries[8]; };

void enter(struct ledger *ledger, unsigned turn, int value) {
    ledger->entries[turn] = value;
    while (atomic_load_explicit(&ledger->done, UNLESS(NO_ACQUIRE, ACQ)) != turn) {}
    atomic_store_explicit(&ledger->done, turn + 1, REL);
}

int first_entry(struct ledger *ledger) {
    return atomic_load_explicit(&ledger->done, ACQ) ? ledger->entries[0] : 0;
}
