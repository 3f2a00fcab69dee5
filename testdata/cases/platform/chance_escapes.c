// A time or a random value also decides something through a text, a status or an invalid deadline.
//@ check --deny all -> verified
//@ [TEXT] check --deny all -> fixed-random
//@ [STATUS] check --deny fixed-random -> fixed-random
//@ [DEADLINE] check --deny all -> fixed-clock
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
#include <time.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
char text[4];

int main(void) {
    struct timeval now;
    gettimeofday(&now, NULL);
    struct timespec deadline = {now.tv_sec + 1, now.tv_usec * 1000};
#ifdef DEADLINE
    deadline.tv_nsec += 900000000;
#endif
    pthread_mutex_lock(&mutex);
    pthread_mutex_timedlock(&mutex, &deadline);
    nanosleep(&(struct timespec){0, rand() % 1000 * 1000}, NULL);
#ifdef TEXT
    snprintf(text, sizeof text, "%d", rand() % 1500);
#endif
#ifdef STATUS
    return rand() % 7 == 3;
#endif
}
