// A global that a helper keeps for all of its callers does not change owner with their atomics.
//@ lint -> clean
//@ [PUBLISHES] lint -> missing-acquire
#include <stdatomic.h>

static int verbosity = -1, payload;
static atomic_int arenas, nodes, segments;

// Its one caller before the threads start is not in this module.
__attribute__((noinline)) int is_verbose(void) {
    if (verbosity < 0) verbosity = 0;
    return verbosity;
}

#define COUNTED(name)                                                          \
    void add_##name(void) {                                                    \
        if (is_verbose()) return;                                              \
        atomic_fetch_add_explicit(&name, 1, memory_order_release);             \
    }                                                                          \
    int show_##name(void) {                                                    \
        return atomic_load_explicit(&name, memory_order_relaxed) && is_verbose(); \
    }

COUNTED(arenas)
COUNTED(nodes)
COUNTED(segments)

#ifdef PUBLISHES
static atomic_int ready;

__attribute__((noinline)) void fill(void) { payload++; }

void send(void) {
    fill();
    atomic_store_explicit(&ready, 1, memory_order_release);
}

void receive(void) {
    if (atomic_load_explicit(&ready, memory_order_relaxed)) fill(); //~ PUBLISHES
}
#endif
