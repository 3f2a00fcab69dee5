// A long wait stays long after a wake-up, and is not overtaken in silence by shorter sleeps.
//@ [ROUNDS=1] check --patience 10 --deny stuck-thread -> verified
//@ [ROUNDS=7] check --patience 10 --deny stuck-thread -> verified
//@ [ROUNDS=8] check --patience 10 -> inconclusive
//@ [ROUNDS=8] check --patience 5 -> assertion
#include <assert.h>
#include <pthread.h>
#include <time.h>
#include <unistd.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
int done;

void *work(void *unused) {
    for (int i = 0; i < ROUNDS; i++) sleep(8);
    pthread_cond_signal(&changed);
    pthread_mutex_lock(&mutex);
    done = 1;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&mutex);
    return unused;
}

int main(void) {
    pthread_t worker;
    struct timespec deadline = {time(NULL) + 60, 0};
    pthread_mutex_lock(&mutex);
    pthread_create(&worker, NULL, work, NULL);
    while (!done) assert(pthread_cond_timedwait(&changed, &mutex, &deadline) == 0);
    pthread_mutex_unlock(&mutex);
    pthread_join(worker, NULL);
}
