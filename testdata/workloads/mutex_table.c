// Threads update a table under a pthread mutex, after a long set-up. Stresses plain accesses and restarts.
//@ [N=3] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdint.h>

#ifndef N
#define N 6
#endif
#define SLOTS 64

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
long table[SLOTS];

void *worker(void *arg) {
    pthread_mutex_lock(&lock);
    for (int slot = (intptr_t)arg % 4; slot < SLOTS; slot += 4) table[slot]++;
    pthread_mutex_unlock(&lock);
    return NULL;
}

int main(void) {
    pthread_t threads[N];
    long sum = 0;
    for (int slot = 0; slot < SLOTS; slot++) table[slot] = slot;
    for (intptr_t i = 0; i < N; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < N; i++) pthread_join(threads[i], NULL);
    for (int slot = 0; slot < SLOTS; slot++) sum += table[slot] - slot;
    assert(sum == N * SLOTS / 4);
}
