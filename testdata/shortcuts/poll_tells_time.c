// A vain poll under a mutex tells the next holder that time has passed.
//@ check -> assertion
#include <assert.h>
#include <pthread.h>
#include <sched.h>
#include <time.h>
#include <unistd.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
int ready, was_late;
time_t start;

void *work(void *unused) {
    pthread_mutex_lock(&mutex);
    ready = 1;
    pthread_mutex_unlock(&mutex);
    if (time(NULL) != start) { was_late = 1; sched_yield(); }
    return unused;
}

int main(void) {
    pthread_t worker;
    start = time(NULL);
    pthread_create(&worker, NULL, work, NULL);
    sleep(1);
    for (int seen = 0; !seen;) {
        pthread_mutex_lock(&mutex);
        seen = ready;
        pthread_mutex_unlock(&mutex);
    }
    pthread_join(worker, NULL);
    assert(!was_late);
}
