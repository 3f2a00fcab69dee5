// More threads than a wait queue has places. The last two are 128 apart, and so want the same one.
//@ check -> verified
//@ [RACES] check -> data-race
//@ [WAKES_ONE] check -> deadlock
//@ also: -m32
#include "../../cases/orders.h"

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t opened = PTHREAD_COND_INITIALIZER;
int count, is_open;

void *count_one(void *arg) {
    int *block = malloc(sizeof *block);
    assert((uint64_t)(uintptr_t)block >> 47 == 0);
    free(block);
    count++;
    return NULL;
}

void *waiter(void *arg) {
    pthread_mutex_lock(&lock);
    while (!is_open) pthread_cond_wait(&opened, &lock);
#ifndef RACES
    count++;
#endif
    pthread_mutex_unlock(&lock);
#ifdef RACES
    count++;
#endif
    return NULL;
}

void one_at_a_time(int threads) {
    for (int done = 0; done < threads; done++) IN_PARALLEL(count_one);
}

int main(void) {
    pthread_t first, second;
    one_at_a_time(130);
    pthread_create(&first, NULL, waiter, NULL);
    one_at_a_time(127);
    pthread_create(&second, NULL, waiter, NULL);
    pthread_mutex_lock(&lock);
    is_open = 1;
    pthread_mutex_unlock(&lock);
#ifdef WAKES_ONE
    pthread_cond_signal(&opened);
#else
    pthread_cond_broadcast(&opened);
#endif
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    assert(count == 259);
}
