#include <assert.h>
#include <pthread.h>

#include "queue.h"

struct queue queue;

void *producer(void *unused) {
    for (int i = 0; i < ITEMS; i++)
        while (!push(&queue, i)) {}
    return NULL;
}

int main(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, producer, NULL);
    for (int i = 0, item; i < ITEMS; i++) {
        while (!pop(&queue, &item)) {}
        assert(item == i);
    }
    pthread_join(thread, NULL);
}
