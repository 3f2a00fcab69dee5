#pragma once
#include <stdatomic.h>

struct lock {
    atomic_int held;
};

static inline void lock(struct lock *lock) {
    while (atomic_exchange_explicit(&lock->held, 1, memory_order_acquire)) {}
}

static inline void unlock(struct lock *lock) {
    atomic_store_explicit(&lock->held, 0, memory_order_relaxed);
}

struct mailbox {
    const char *letter;
    atomic_int is_full;
    struct lock counting;
    int uses;
};

void send(struct mailbox *box);
const char *receive(struct mailbox *box);
