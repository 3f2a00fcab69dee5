// A time or a random value that is only printed or waited for decides nothing.
//@ check --deny all -> verified
//@ [CLOCK] check -> warns fixed-clock
//@ [CLOCK] check --deny fixed-clock -> fixed-clock
//@ [CLOCK] check --deny fixed-random -> verified
//@ [RANDOM] check -> warns fixed-random
//@ [RANDOM] check --deny fixed-random -> fixed-random
//@ [RANDOM] check --deny fixed-clock -> verified
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

sem_t posted;
atomic_int first;
long drawn, start;

void *work(void *unused) {
    usleep(drawn % 100);
    // Only in some executions.
    if (atomic_exchange(&first, 1) == 0) {
#ifdef CLOCK
        if (time(NULL) - start > 5) puts("slow");
#endif
#ifdef RANDOM
        if (drawn % 2) puts("odd");
#endif
    }
    sem_post(&posted);
    return unused;
}

int main(void) {
    pthread_t worker;
    struct timespec deadline;
    start = time(NULL);
    drawn = rand();
    sem_init(&posted, 0, 0);
    pthread_create(&worker, NULL, work, NULL);
    atomic_exchange(&first, 1);
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += 1;
    sem_timedwait(&posted, &deadline);
    pthread_join(worker, NULL);
    printf("%ld after %ld s\n", drawn, time(NULL) - start);
}
