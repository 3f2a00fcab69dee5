// Each round's job lives in the loop's body. It is right only if the worker is joined within it.
//@ input: source
//@ check -> verified
//@ [LATE_JOIN] check -> use-after-free
#include <assert.h>
#include <pthread.h>

static void *work(void *job) {
    *(int *)job += 1;
    return 0;
}

int main(void) {
    pthread_t worker;
    for (int round = 0; round < 3; round++) {
        {
            int job = round;
            pthread_create(&worker, 0, work, &job);
#ifndef LATE_JOIN
            pthread_join(worker, 0);
            if (round == 1) continue;
            assert(job == round + 1);
#endif
        }
#ifdef LATE_JOIN
        pthread_join(worker, 0);
#endif
    }
}
