// A heartbeat waits for nothing, and a thread behind a long sleep would go on in time.
//@ check --patience 10 --deny all -> verified
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

void *beat(void *unused) {
    for (;;) {
        puts("alive");
        sleep(1);
    }
}

void *hold(void *unused) {
    pthread_mutex_lock(&mutex);
    sleep(60);
    pthread_mutex_unlock(&mutex);
    return unused;
}

int main(void) {
    pthread_t threads[3];
    setvbuf(stdout, malloc(64), _IOFBF, 64);
    pthread_create(&threads[0], NULL, beat, NULL);
    pthread_create(&threads[1], NULL, hold, NULL);
    pthread_create(&threads[2], NULL, hold, NULL);
}
