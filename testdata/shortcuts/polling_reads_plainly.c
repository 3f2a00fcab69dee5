// Two threads poll under a mutex. One cycles a plain value, and the other leaves when it has seen 1
// and then 0. A fair scheduler gets it there, so this is no hang.
//@ check --timeout 5 -> verified|inconclusive
#include <pthread.h>
#include <stdatomic.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int phase;
static atomic_int is_done;

static void set(int next) {
    pthread_mutex_lock(&mutex);
    phase = next;
    pthread_mutex_unlock(&mutex);
}

static int get(void) {
    pthread_mutex_lock(&mutex);
    int now = phase;
    pthread_mutex_unlock(&mutex);
    return now;
}

static void *cycle(void *unused) {
    while (!is_done) set(2), set(1), set(0);
    return unused;
}

static void *watch(void *unused) {
    int first, second;
    do first = get(), second = get();
    while (first != 1 || second != 0);
    is_done = 1;
    return unused;
}

int main(void) {
    pthread_t cycler, watcher;
    pthread_create(&cycler, NULL, cycle, NULL);
    pthread_create(&watcher, NULL, watch, NULL);
    pthread_join(cycler, NULL);
    pthread_join(watcher, NULL);
}
