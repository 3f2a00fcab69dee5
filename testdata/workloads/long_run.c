// One execution, with N atomic accesses and 100 N plain ones, all to memory that two threads use.
// Stresses the cost of an event in a large graph. N is a multiple of 4.
//@ [N=8] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#ifndef N
#define N 10000
#endif
#define WORKERS 2
#define BATCHES (N / 2 / WORKERS)
#define BATCH 50

int cells[WORKERS][BATCHES][BATCH];
atomic_int progress[WORKERS];

void *worker(void *arg) {
    intptr_t self = (intptr_t)arg;
    for (int round = 0; round < BATCHES; round++) {
        int batch = atomic_load_explicit(&progress[self], memory_order_acquire);
        for (int i = 0; i < BATCH; i++) cells[self][batch][i]++;
        atomic_store_explicit(&progress[self], batch + 1, memory_order_release);
    }
    return NULL;
}

#define FOR_EACH_CELL \
    for (int owner = 0; owner < WORKERS; owner++) \
        for (int batch = 0; batch < BATCHES; batch++) \
            for (int i = 0; i < BATCH; i++)

int main(void) {
    pthread_t threads[WORKERS];
    FOR_EACH_CELL cells[owner][batch][i] = i;
    for (intptr_t i = 0; i < WORKERS; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < WORKERS; i++) pthread_join(threads[i], NULL);
    FOR_EACH_CELL assert(cells[owner][batch][i] == i + 1);
}
