// Unoptimised IR does not say that `job` ends before the join, and the report says so.
//@ levels: 0
//@ check -> warns no-scopes
#include <pthread.h>

static void *work(void *job) { return *(void **)job; }

int main(void) {
    pthread_t worker;
    {
        void *job = 0;
        pthread_create(&worker, 0, work, &job);
    }
    pthread_join(worker, 0);
}
