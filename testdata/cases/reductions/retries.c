// Bugs of a compare-exchange loop that show only when it fails, or when it should have.
//@ check -> verified
//@ [WEAK_FAILURE] check -> data-race
//@ [ABA] check -> data-race
//@ [COUNTS] check -> assertion
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

#ifdef WEAK_FAILURE
#define ON_FAILURE memory_order_relaxed
#else
#define ON_FAILURE memory_order_acquire
#endif

atomic_int state;
int message;

void *taker(void *arg) {
    int tries = 0, old = atomic_load_explicit(&state, memory_order_acquire);
    do {
        if (old == 1) assert(message == 42);
#ifdef COUNTS
        assert(tries++ == 0);
#endif
    } while (!atomic_compare_exchange_strong_explicit(&state, &old, old + 4, memory_order_acquire, ON_FAILURE));
    return NULL;
}

void *giver(void *arg) {
    message = 42;
    int expected = 0;
    atomic_compare_exchange_strong_explicit(&state, &expected, 1, memory_order_release, memory_order_relaxed);
    return NULL;
}

// Takes the state from 0 and back, and changes `message` while it is away.
void *there_and_back(void *arg) {
    int expected = 0;
    if (!atomic_compare_exchange_strong(&state, &expected, 8)) return NULL;
    message = 1;
    atomic_store(&state, 0);
    return NULL;
}

// Takes the state for good, and trusts an earlier load of it to have brought `message` along.
void *trusting(void *arg) {
    int old;
    do {
        old = atomic_load_explicit(&state, memory_order_acquire);
    } while (old != 0 || !atomic_compare_exchange_strong_explicit(&state, &old, 16, memory_order_relaxed, memory_order_relaxed));
    message = 2;
    return NULL;
}

int main(void) {
    pthread_t first, second;
#ifdef ABA
    pthread_create(&first, NULL, trusting, NULL);
    pthread_create(&second, NULL, there_and_back, NULL);
#else
    pthread_create(&first, NULL, taker, NULL);
    pthread_create(&second, NULL, giver, NULL);
#endif
    pthread_join(first, NULL);
    pthread_join(second, NULL);
}
