// Nothing changes owner through these atomics.
//@ lint -> clean
#include "../../cases/orders.h"

struct pool {
    atomic_int next, stop, peak, errors, verbose;
    atomic_long bytes;
    _Atomic(const char *) phase;
    int count, inputs[64], outputs[64];
};

void run(struct pool *pool) {
    while (!atomic_load_explicit(&pool->stop, RLX)) {
        int task = atomic_fetch_add_explicit(&pool->next, 1, RLX);
        if (task >= pool->count) break;
        pool->outputs[task] = pool->inputs[task] * 2;
        atomic_fetch_add_explicit(&pool->bytes, 4, RLX);
        if (pool->outputs[task] < 0 && atomic_fetch_add_explicit(&pool->errors, 1, RLX) > 3) atomic_store_explicit(&pool->stop, 1, RLX);
    }
}

void halt(struct pool *pool) { atomic_store(&pool->stop, 1); }

void note_peak(struct pool *pool, int value) {
    int peak = atomic_load_explicit(&pool->peak, RLX);
    while (peak < value && !atomic_compare_exchange_weak_explicit(&pool->peak, &peak, value, RLX, RLX)) {}
}

void enter_phase(struct pool *pool, int late) { atomic_store_explicit(&pool->phase, late ? "late" : "early", RLX); }
char phase_letter(struct pool *pool) { return *atomic_load_explicit(&pool->phase, RLX); }

void pool_init(struct pool *pool, int count) {
    pool->count = count;
    atomic_store_explicit(&pool->next, 0, RLX);
    atomic_store_explicit(&pool->stop, 0, RLX);
}

atomic_long next_id;
struct item { long id; int value; };
void label(struct item *item) {
    item->value = 0;
    item->id = atomic_fetch_add_explicit(&next_id, 1, RLX);
}
