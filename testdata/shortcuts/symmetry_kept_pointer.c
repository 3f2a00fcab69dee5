// The parent keeps the address of an argument block, by which the threads can be told apart.
// Each assertion fails only if the second thread takes the first ticket.
//@ check -> verified
//@ [IN_ATOMIC] check -> assertion
//@ [EXCHANGED] check -> assertion
//@ [IN_HEAP] check -> assertion
//@ [AS_END] check -> assertion
//@ [WRITTEN_THROUGH] check -> assertion
//@ [IN_REGISTER] check -> assertion
//@ [BY_THIRD_THREAD] check -> assertion
//@ [READ_AFTER_JOINS] check -> assertion
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

struct context { int has_won; } *first, *first_end, **box;
_Atomic(struct context *) kept, winner;
atomic_int tickets;

void *worker(void *arg) {
    struct context *mine = arg;
    if (atomic_fetch_add(&tickets, 1) != 0) return 0;
    atomic_store(&winner, mine);
#if defined IN_ATOMIC
    assert(atomic_load(&kept) != mine);
#elif defined EXCHANGED
    assert(!atomic_compare_exchange_strong(&kept, &mine, 0));
#elif defined IN_HEAP
    assert(*box == mine);
#elif defined AS_END
    assert(first_end == mine + 1);
#elif defined WRITTEN_THROUGH
    first->has_won = 1;
    assert(mine->has_won);
#else
    mine->has_won = 1;
#endif
    return 0;
}

void *judge(void *second) {
    assert(atomic_load(&winner) != second);
    return 0;
}

int main(void) {
    pthread_t a, b, c;
    box = malloc(sizeof *box);
    struct context *one = calloc(1, sizeof *one);
    *box = first = one;
    first_end = one + 1;
    pthread_create(&a, 0, worker, one);
    struct context *two = calloc(1, sizeof *two);
    pthread_create(&b, 0, worker, two);
#if defined IN_ATOMIC || defined EXCHANGED
    atomic_store(&kept, two);
#elif defined BY_THIRD_THREAD
    pthread_create(&c, 0, judge, two);
    pthread_join(c, 0);
#endif
    pthread_join(a, 0);
    pthread_join(b, 0);
#if defined IN_REGISTER
    assert(atomic_load(&winner) == one);
#elif defined READ_AFTER_JOINS
    assert(one->has_won);
#endif
}
