// A locked instruction waits for a streaming store as `sfence` does. A release fence is no instruction.
//@ check -> verified
//@ [ASSEMBLY] check -> verified
//@ [RELEASE_FENCE] check -> data-race|inconclusive
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int payload;
atomic_int ready;

static void *producer(void *unused) {
    __builtin_nontemporal_store(7, &payload);
#if defined ASSEMBLY
    __asm__ volatile("sfence" ::: "memory");
    atomic_store_explicit(&ready, 1, memory_order_release);
#elif defined RELEASE_FENCE
    atomic_thread_fence(memory_order_release);
    atomic_store_explicit(&ready, 1, memory_order_relaxed);
#else
    atomic_store(&ready, 1);
#endif
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, producer, 0);
    if (atomic_load_explicit(&ready, memory_order_acquire)) assert(payload == 7);
    pthread_join(thread, 0);
}
