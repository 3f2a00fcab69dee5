// The fence hands over the data, but not the decrement that follows it.
//@ check -> data-race
//@ fix -> 1 edit
//@ fix --fences -> refused
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

static void *drop(void *object) {
    atomic_int *count = object;
    atomic_thread_fence(memory_order_release);
    if (atomic_fetch_sub_explicit(count, 1, memory_order_relaxed) == 1) {
        atomic_thread_fence(memory_order_acquire);
        free(object);
    }
    return NULL;
}

int main(void) {
    pthread_t thread;
    atomic_int *count = malloc(sizeof *count);
    atomic_init(count, 2);
    pthread_create(&thread, NULL, drop, count);
    drop(count);
    pthread_join(thread, NULL);
}
