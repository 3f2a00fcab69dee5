// Like threads that the program can tell apart. Each bug needs the younger thread to go first.
//@ check -> verified
//@ [SELF] check -> assertion
//@ [ADDRESS] check -> assertion
//@ [RESULT] check -> assertion
//@ [EARLY_READ] check -> data-race
//@ [LATE_WRITE] check -> data-race
//@ [OWN_BLOCK] check -> assertion
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

atomic_int tickets;
pthread_t winner;
uintptr_t addresses[2];
int first_was_here, late;

void *worker(void *arg) {
    int ticket = atomic_fetch_add_explicit(&tickets, 1, memory_order_relaxed);
    addresses[ticket] = (uintptr_t)malloc(8);
    if (ticket == 0) first_was_here = 1;
#ifdef SELF
    if (ticket == 0) winner = pthread_self();
#elif defined(RESULT)
    return (void *)(intptr_t)ticket;
#elif defined(LATE_WRITE)
    if (ticket == 1) assert(late);
#elif defined(OWN_BLOCK)
    *(int *)arg = ticket;
#endif
    return NULL;
}

int main(void) {
    pthread_t older, younger;
    void *result;
    int *block = calloc(1, sizeof *block);
    pthread_create(&older, NULL, worker, block);
    late = 1;
    pthread_create(&younger, NULL, worker, calloc(1, sizeof *block));
    pthread_join(older, &result);
#ifdef EARLY_READ
    assert(first_was_here);
#endif
    pthread_join(younger, NULL);
    assert(!result);
#ifdef SELF
    assert(pthread_equal(winner, older));
#elif defined(ADDRESS)
    assert(addresses[0] < addresses[1]);
#elif defined(OWN_BLOCK)
    assert(*block == 0);
#endif
}
