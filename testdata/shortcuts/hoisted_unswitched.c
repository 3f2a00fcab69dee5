// LLVM unswitches each loop on `mode`, which the source reads only for a slot that is ready.
// With EARLY, a slot is ready before the hand-over, and the race is real.
//@ levels: 0 2 3
//@ check -> verified
//@ [EARLY] check -> data-race
//@ [WRITER_FIRST] check -> verified
//@ [WRITER_FIRST EARLY] check -> data-race
//@ [SWITCH] check -> verified
//@ [SWITCH EARLY] check -> data-race
//@ [NESTED] check -> verified
//@ [NESTED EARLY] check -> data-race
//@ [SUM] check -> verified
//@ [SUM EARLY] check -> data-race
//@ [EQUAL_BY_CHANCE] check -> verified
//@ [EQUAL_BY_CHANCE EARLY] check -> data-race|inconclusive
//@ [COMMON_SUM] check -> verified
//@ [COMMON_SUM EARLY] check -> data-race
//@ [ON_STACK] check -> verified
//@ [ON_STACK EARLY] check -> data-race
//@ [PRINTS] check -> verified
//@ [PRINTS EARLY] check -> data-race
//@ [COMMON_STORES] check -> verified
//@ [COMMON_STORES EARLY] check -> data-race
//@ [COMMON_ATOMICS] check -> verified
//@ [COMMON_ATOMICS EARLY] check -> data-race
#include "../cases/orders.h"
#include <stdio.h>

atomic_int ready, visits;
int mode, other_mode, out[16], seen[16], total, count = 4;

__attribute__((noinline)) int drain(const char *restrict have, int *restrict to, int *restrict log) {
    int sum = 0;
    for (int i = 0, n = count; i < n; i++) {
#if defined COMMON_STORES
        log[i] = i;
#elif defined COMMON_SUM
        sum += 3 * log[i] + i;
#elif defined COMMON_ATOMICS
        atomic_fetch_add_explicit(&visits, 1, RLX);
#endif
        if (!have[i]) continue;
#if defined SWITCH
        switch (mode) {
        case 0: to[i] /= i + 1; break;
        case 1: to[i + 1] = 7 % (to[i] + 1); break;
        case 5: to[i + 2] = 9 / (to[i] + 1); break;
        }
#elif defined NESTED
        if (mode) { if (other_mode) to[i] /= i + 1; }
#elif defined SUM
        if (mode) sum += 12 / (to[i] + 1); else sum -= 7 % (to[i] + 2);
#elif defined EQUAL_BY_CHANCE
        if (mode) to[i] /= i + 1; else to[i] %= i + 3;
#elif defined PRINTS
        if (mode) putchar('a' + i); else puts("none");
#else
        if (mode) to[i] /= i + 1; else to[i + 1] = 7 % (to[i] + 1);
#endif
    }
    return sum;
}

void *writer(void *arg) {
    mode = other_mode = 1;
    atomic_store(&ready, 1);
    return NULL;
}

void *reader(void *arg) {
#ifdef ON_STACK
    int out[16] = {0};
#endif
    char have[8] = {0};
    have[2] = atomic_load(&ready);
#ifdef EARLY
    have[2] = 1;
#endif
    int sum = drain(have, out, seen);
    atomic_fetch_add(&visits, 1);
    total = sum;
    return NULL;
}

int main(void) {
#ifdef WRITER_FIRST
    IN_PARALLEL(writer, reader);
#else
    IN_PARALLEL(reader, writer);
#endif
}
