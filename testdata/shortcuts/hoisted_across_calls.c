// The value of a hoisted load passes through a call or a return, and counts only where it is used.
//@ levels: 0 2 3
//@ [PROMOTED] check -> verified
//@ [PROMOTED EARLY] check -> data-race
//@ [RETURNED] check -> verified
//@ [RETURNED EARLY] check -> data-race
//@ [IGNORED] check -> data-race
//@ [KEPT_LOCALLY] check -> data-race
#include "../cases/orders.h"

atomic_int ready;
long message, result;
struct maybe { long is_some, value; };

// At -O3 the callers load `*from`, and pass its value.
__attribute__((noinline)) static void take(int is_ready, const long *from) {
    if (is_ready) result = *from;
}

__attribute__((noinline)) struct maybe poll(int is_ready) {
    struct maybe it;
    it.is_some = is_ready;
    if (is_ready) it.value = message;
    return it;
}

__attribute__((noinline)) long get(void) { return message; }
__attribute__((noinline)) void sink(long value) { __asm__ volatile("" ::"r"(value)); }

long spare;

void *receiver(void *arg) {
    int is_ready = atomic_load(&ready);
#ifdef EARLY
    is_ready = !is_ready;
#endif
#if defined PROMOTED
    take(is_ready, &message);
    take(is_ready > 1, &spare);
#elif defined RETURNED
    struct maybe it = poll(is_ready);
    if (it.is_some) result = it.value;
#elif defined IGNORED
    sink(get());
#else
    volatile long copy = get();
#endif
    return NULL;
}

void *sender(void *arg) {
    message = 42;
    atomic_store(&ready, 1);
    return NULL;
}

int main(void) { IN_PARALLEL(receiver, sender); }
