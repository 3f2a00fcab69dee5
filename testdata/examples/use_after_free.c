// The worker frees the job, and main then reads its result.
//@ check -> use-after-free
#include <pthread.h>
#include <stdlib.h>

struct job {
    int input, result;
} *job;

void *worker(void *arg) {
    job->result = 2 * job->input;
    free(job);
    return NULL;
}

int main(void) {
    job = malloc(sizeof *job);
    job->input = 21;
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
    pthread_join(thread, NULL);
    return job->result;
}
