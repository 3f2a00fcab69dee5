// Both threads believe that the job is theirs to free.
//@ check -> double-free
#include <pthread.h>
#include <stdlib.h>

struct job {
    int input, result;
} *job;

void *worker(void *arg) {
    free(job);
    return NULL;
}

int main(void) {
    job = malloc(sizeof *job);
    job->input = 21;
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
    pthread_join(thread, NULL);
    free(job);
}
