// The worker sets no result for a small input, and main branches on it.
//@ check -> uninit-read
#include <pthread.h>
#include <stdlib.h>

struct job {
    int input, result;
} *job;

void *worker(void *arg) {
    if (job->input > 100) job->result = 1;
    return NULL;
}

int main(void) {
    job = malloc(sizeof *job);
    job->input = 21;
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
    pthread_join(thread, NULL);
    if (job->result) exit(1);
}
