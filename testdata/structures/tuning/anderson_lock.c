// Anderson's array lock, in which each waiter spins on its own slot, guarding an account.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>

enum { SLOTS = 4 };

struct array_lock { atomic_uint next; atomic_bool may_enter[SLOTS]; unsigned holder; };
struct account { struct array_lock lock; long balance; };

void array_lock_init(struct array_lock *lock) {
    atomic_init(&lock->next, 0);
    for (int i = 0; i < SLOTS; i++) atomic_init(&lock->may_enter[i], i == 0);
}

// The ticket is acq_rel so that, after a lap, a waiter cannot see its slot's previous grant.
void array_lock_enter(struct array_lock *lock) {
    unsigned slot = atomic_fetch_add_explicit(&lock->next, 1, memory_order_acq_rel) % SLOTS;
    while (!atomic_load_explicit(&lock->may_enter[slot], memory_order_acquire)) {}
    atomic_store_explicit(&lock->may_enter[slot], false, memory_order_relaxed);
    lock->holder = slot;
}

void array_lock_leave(struct array_lock *lock) {
    atomic_store_explicit(&lock->may_enter[(lock->holder + 1) % SLOTS], true, memory_order_release);
}

void account_deposit(struct account *account, long amount) {
    array_lock_enter(&account->lock);
    account->balance += amount;
    array_lock_leave(&account->lock);
}

#ifndef LIB
#include "harness.h"

static struct account account;

static void saver(void) { account_deposit(&account, 5); }

int main(void) {
    array_lock_init(&account.lock);
    run2(saver, saver);
    assert(account.balance == 10);
}
#endif
