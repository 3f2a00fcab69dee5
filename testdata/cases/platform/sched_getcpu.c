// Two threads may run on one CPU, and so share a per-CPU slot.
//@ check -> data-race
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
long hits[1024];
void *worker(void *arg) {
    hits[sched_getcpu()]++;
    return 0;
}
int main(void) {
    pthread_t a, b;
    pthread_create(&a, 0, worker, 0);
    pthread_create(&b, 0, worker, 0);
    pthread_join(a, 0);
    pthread_join(b, 0);
}
