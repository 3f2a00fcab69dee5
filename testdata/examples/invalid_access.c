// Two threads each claim a slot, and there is room for one.
//@ check -> invalid-access
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

int *slots;
atomic_int next;

void *claim(void *arg) {
    slots[atomic_fetch_add(&next, 1)] = 1;
    return NULL;
}

int main(void) {
    slots = malloc(sizeof *slots);
    pthread_t thread;
    pthread_create(&thread, NULL, claim, NULL);
    claim(NULL);
    pthread_join(thread, NULL);
}
