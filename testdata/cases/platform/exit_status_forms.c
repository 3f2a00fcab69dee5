// Only the last status counts, and only its low eight bits.
//@ check --deny all -> verified
//@ [OVERRIDDEN] check --deny all -> verified
//@ [HANDLER] check --deny exit-status -> exit-status
//@ [WORKER] check --deny exit-status -> exit-status
//@ [WORKER] check --sample 50 -> warns exit-status
//@ [ALLOWED] check --deny exit-status -> clean
//@ check --entry other --deny all -> verified
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

void succeed(void) { _exit(0); }
void fail(void) { _exit(3); }
void *work(void *unused) { exit(2); }
int other(void) { return 7; }

int main(void) {
#if defined OVERRIDDEN
    atexit(succeed);
    return 1;
#elif defined HANDLER
    atexit(fail);
#elif defined WORKER
    pthread_t worker;
    pthread_create(&worker, NULL, work, NULL);
#elif defined ALLOWED
    exit(77); // fenceline: allow(exit-status)
#endif
    return 256;
}
