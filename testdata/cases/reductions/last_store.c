// Stores that only a later read tells apart: any may be last, save what seq_cst forbids.
//@ check -> verified
//@ [FIRST_IS_LAST] check -> assertion
//@ [RELAXED] check -> assertion
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

#ifdef RELAXED
#define ORDER memory_order_relaxed
#else
#define ORDER memory_order_seq_cst
#endif

atomic_int x, y;

void *one_way(void *arg) {
    atomic_store_explicit(&x, 1, ORDER);
    atomic_store_explicit(&y, 2, ORDER);
    return NULL;
}

void *other_way(void *arg) {
    atomic_store_explicit(&y, 1, ORDER);
    atomic_store_explicit(&x, 2, ORDER);
    return NULL;
}

int main(void) {
    pthread_t first, second;
    pthread_create(&first, NULL, one_way, NULL);
    pthread_create(&second, NULL, other_way, NULL);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    assert(x == x && !(x == 1 && y == 1));
#ifdef FIRST_IS_LAST
    assert(x != 1);
#endif
}
