// The thread with the second ticket sleeps, so the parent's clock shows which one it has joined.
//@ check -> verified
//@ [READ_BETWEEN] check -> assertion
//@ [SLEPT_BETWEEN] check -> assertion
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

atomic_int tickets;

void *worker(void *arg) {
    if (atomic_fetch_add(&tickets, 1) == 1) sleep(10);
    return 0;
}

int main(void) {
    pthread_t a, b;
    time_t start = time(0), between = start;
    pthread_create(&a, 0, worker, 0);
    pthread_create(&b, 0, worker, 0);
    pthread_join(a, 0);
#if defined READ_BETWEEN
    between = time(0);
#elif defined SLEPT_BETWEEN
    sleep(10);
#endif
    pthread_join(b, 0);
    assert(between - start < 5 && time(0) - start < 15);
}
