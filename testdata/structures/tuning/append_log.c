// An append-only log: writers reserve a place, then commit in order; readers scan what is committed.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

enum { CAPACITY = 8 };

struct record { int level, code; };
struct log { atomic_size_t reserved, committed; struct record records[CAPACITY]; };

bool log_append(struct log *log, int level, int code) {
    size_t place = atomic_fetch_add_explicit(&log->reserved, 1, memory_order_relaxed);
    if (place >= CAPACITY) return false;
    log->records[place].level = level;
    log->records[place].code = code;
    while (atomic_load_explicit(&log->committed, memory_order_acquire) != place) {}
    atomic_store_explicit(&log->committed, place + 1, memory_order_release);
    return true;
}

size_t log_length(struct log *log) { return atomic_load_explicit(&log->committed, memory_order_acquire); }

int log_last_code(struct log *log, int level) {
    for (size_t i = log_length(log); i > 0; i--)
        if (log->records[i - 1].level >= level) return log->records[i - 1].code;
    return 0;
}

#ifndef LIB
#include "harness.h"

static struct log events;

static void warner(void) { log_append(&events, 2, 7); }
static void tracer(void) { log_append(&events, 1, 9); }

static void reader(void) {
    int code = log_last_code(&events, 2);
    assert(code == 0 || code == 7);
}

int main(void) { run3(warner, tracer, reader); }
#endif
