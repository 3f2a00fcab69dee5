// A block is no leak while anything points into it.
//@ check --deny all -> verified
//@ [CYCLE] check --deny leak -> leak
//@ [OVERWRITTEN] check --deny leak -> leak
//@ [LOCAL] check --deny leak -> leak
//@ levels: 0
#include <ctype.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

struct node {
    struct node *_Atomic next;
};

atomic_uintptr_t tagged;
struct node *list;
char *past_the_end;
pthread_key_t key;
pthread_barrier_t barrier;

void nothing(void) {}

void *work(void *unused) {
    pthread_setspecific(key, malloc(8));
    pthread_barrier_wait(&barrier);
    return isalpha('a') ? malloc(8) : NULL;
}

int main(void) {
    pthread_t worker;
    void *result;
    atexit(nothing);
    pthread_key_create(&key, free);
    pthread_barrier_init(&barrier, NULL, 1);
    pthread_create(&worker, NULL, work, NULL);
    tagged = (uintptr_t)malloc(16) | 1 | (uintptr_t)0xabcd << 48;
    past_the_end = (char *)malloc(4096) + 4096;
    list = malloc(sizeof *list);
    list->next = malloc(sizeof *list);
    list->next->next = list;
    pthread_join(worker, &result);
    pthread_barrier_destroy(&barrier);
#ifndef LOCAL
    free(result);
#endif
#ifdef CYCLE
    list = NULL;
#endif
#ifdef OVERWRITTEN
    list->next = NULL;
#endif
}
