// The halves of a word are two locations to the processor, though one to the explorer.
//@ check --target aarch64 -> load-buffering
//@ [ONE_WAY] check --target aarch64 -> verified
#include "../orders.h"

union { unsigned whole; unsigned short half[2]; } word;
unsigned short first_saw, second_saw;

void *first(void *arg) {
    first_saw = __atomic_load_n(&word.half[0], __ATOMIC_RELAXED);
    __atomic_store_n(&word.half[1], 1, __ATOMIC_RELAXED);
    return NULL;
}

void *second(void *arg) {
#ifndef ONE_WAY
    second_saw = __atomic_load_n(&word.half[1], __ATOMIC_RELAXED);
#endif
    __atomic_store_n(&word.half[0], 1, __ATOMIC_RELAXED);
    return NULL;
}

int main(void) {
    IN_PARALLEL(first, second);
    __atomic_load_n(&word.whole, __ATOMIC_RELAXED);
    return 0;
}
