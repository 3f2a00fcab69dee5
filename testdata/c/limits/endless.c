// Each of these meets a limit.
//@ [RECURSES] check -> inconclusive
//@ [ALLOCATES] check -> inconclusive
//@ [LEAKS] check -> inconclusive
//@ [SPAWNS] check -> inconclusive
//@ [COUNTS] check --timeout 1 -> inconclusive
#include "../../cases/orders.h"

char *volatile sink;
volatile unsigned long depth;

void recurse(void) {
    if (++depth) recurse();
    depth--;
}

void *idle(void *arg) { return NULL; }

int main(void) {
#if defined RECURSES
    recurse();
#elif defined ALLOCATES
    sink = malloc(1UL << 40);
#elif defined LEAKS
    for (;;) sink = malloc(1 << 20);
#elif defined SPAWNS
    for (pthread_t thread;;) pthread_create(&thread, NULL, idle, NULL);
#else
    for (;;) depth++;
#endif
}
