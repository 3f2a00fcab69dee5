// A message that is handed over by relaxed accesses, and a cycle that AArch64 can close.
//@ check -> data-race
#include <stdatomic.h>

// Declared here, so that the file compiles for AArch64 without its C library's headers.
int pthread_create(unsigned long *, const void *, void *(*)(void *), void *);
int pthread_join(unsigned long, void **);
int printf(const char *, ...);

int message, received;
atomic_int ready, x, y;
int first_saw, second_saw;

void *sender(void *arg) {
    message = 42;
    atomic_store_explicit(&ready, 1, memory_order_relaxed);
    return arg;
}

void *receiver(void *arg) {
    while (!atomic_load_explicit(&ready, memory_order_relaxed)) {}
    received = message;
    return arg;
}

void *first(void *arg) {
    int seen = atomic_load_explicit(&x, memory_order_relaxed);
    atomic_store_explicit(&y, 1, memory_order_relaxed);
    first_saw = seen;
    return arg;
}

void *second(void *arg) {
    int seen = atomic_load_explicit(&y, memory_order_relaxed);
    atomic_store_explicit(&x, 1, memory_order_relaxed);
    second_saw = seen;
    return arg;
}

static void in_parallel(void *(*left)(void *), void *(*right)(void *)) {
    unsigned long one, two;
    pthread_create(&one, 0, left, 0);
    pthread_create(&two, 0, right, 0);
    pthread_join(one, 0);
    pthread_join(two, 0);
}

int main(void) {
    in_parallel(sender, receiver);
    in_parallel(first, second);
    printf("%d %d\n", received, first_saw && second_saw);
    return 0;
}
