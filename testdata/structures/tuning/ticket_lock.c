// A ticket lock, and an account that it protects.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>

struct ticket_lock { atomic_uint next, serving; };
struct account { long balance; struct ticket_lock lock; };

void ticket_lock(struct ticket_lock *lock) {
    unsigned mine = atomic_fetch_add_explicit(&lock->next, 1, memory_order_relaxed);
    while (atomic_load_explicit(&lock->serving, memory_order_acquire) != mine) {}
}

void ticket_unlock(struct ticket_lock *lock) {
    unsigned now = atomic_load_explicit(&lock->serving, memory_order_relaxed);
    atomic_store_explicit(&lock->serving, now + 1, memory_order_release);
}

void account_init(struct account *account) {
    account->balance = 0;
    atomic_init(&account->lock.next, 0);
    atomic_init(&account->lock.serving, 0);
}

long account_deposit(struct account *account, long amount) {
    ticket_lock(&account->lock);
    long balance = account->balance += amount;
    ticket_unlock(&account->lock);
    return balance;
}

#ifndef LIB
#include "harness.h"

static struct account account;

static void deposit(void) { account_deposit(&account, 5); }

int main(void) { account_init(&account); run2(deposit, deposit); assert(account.balance == 10); }
#endif
