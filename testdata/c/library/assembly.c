// Store buffering behind the fences of portable headers. A compiler barrier orders nothing here.
//@ [MFENCE] check -> verified
//@ [LOCKED_ADD] check -> verified
//@ [SYNC] check -> verified
//@ [BARRIER] check -> assertion
//@ [OTHER] check -> inconclusive
#include "../../cases/orders.h"

atomic_int x, y;
int saw_x, saw_y, lock, count;

void barrier(void) {
#if defined MFENCE
    __asm__ volatile("mfence" ::: "memory");
#elif defined LOCKED_ADD
    __asm__ volatile("lock; addl $0,-4(%%rsp)" ::: "memory", "cc");
#elif defined SYNC
    __sync_synchronize();
#elif defined BARRIER
    __asm__ volatile("" ::: "memory");
#else
    __asm__ volatile("cpuid" ::: "eax", "ebx", "ecx", "edx", "memory");
#endif
}

int store_then_load(atomic_int *mine, atomic_int *theirs) {
    atomic_store_explicit(mine, 1, RLX);
    barrier();
    int seen = atomic_load_explicit(theirs, RLX);
    while (__sync_lock_test_and_set(&lock, 1)) __asm__ volatile("rep; nop");
    count++;
    __sync_lock_release(&lock);
    return seen;
}

void *left(void *arg) { saw_y = store_then_load(&x, &y); return NULL; }
void *right(void *arg) { saw_x = store_then_load(&y, &x); return NULL; }

int main(void) {
    IN_PARALLEL(left, right);
    assert((saw_x || saw_y) && count == 2);
}
