// The flag is cleared after the worker has started, so the worker's signal can be lost.
//@ check -> hang
#include <pthread.h>
#include <stdatomic.h>

atomic_int done;

void *worker(void *arg) {
    atomic_store(&done, 1);
    return NULL;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
    atomic_store(&done, 0);
    while (!atomic_load(&done)) {}
    pthread_join(thread, NULL);
}
