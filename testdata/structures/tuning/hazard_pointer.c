// A replaceable value whose readers hold hazard pointers.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdlib.h>

enum { READERS = 2 };

struct version { int value; };
struct cell { _Atomic(struct version *) current, hazards[READERS]; };

static struct version *new_version(int value) {
    struct version *version = malloc(sizeof *version);
    version->value = value;
    return version;
}

void cell_init(struct cell *cell, int value) {
    atomic_init(&cell->current, new_version(value));
    for (int i = 0; i < READERS; i++) atomic_init(&cell->hazards[i], NULL);
}

void cell_destroy(struct cell *cell) { free(atomic_load_explicit(&cell->current, memory_order_relaxed)); }

int cell_read(struct cell *cell, int reader) {
    struct version *version;
    do {
        version = atomic_load_explicit(&cell->current, memory_order_relaxed);
        atomic_store_explicit(&cell->hazards[reader], version, memory_order_release);
        atomic_thread_fence(memory_order_seq_cst);
    } while (atomic_load_explicit(&cell->current, memory_order_acquire) != version);
    int value = version->value;
    atomic_store_explicit(&cell->hazards[reader], NULL, memory_order_release);
    return value;
}

void cell_replace(struct cell *cell, int value) {
    struct version *old = atomic_exchange_explicit(&cell->current, new_version(value), memory_order_release);
    atomic_thread_fence(memory_order_seq_cst);
    for (int i = 0; i < READERS; i++)
        while (atomic_load_explicit(&cell->hazards[i], memory_order_acquire) == old) {}
    free(old);
}

#ifndef LIB
#include "harness.h"

static struct cell cell;

static void reader(void) { assert(cell_read(&cell, 0) > 0 && cell_read(&cell, 0) > 0); }
static void writer(void) { cell_replace(&cell, 2); }

int main(void) { cell_init(&cell, 1); run2(reader, writer); cell_destroy(&cell); }
#endif
