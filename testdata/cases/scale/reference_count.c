// Six owners share and drop a counted object. All that can be told is which of them frees it.
//@ check -> verified in 6
//@ [ACQ_REL] check -> verified in 6
//@ [NO_ACQUIRE] check -> data-race
//@ [THIRD_IS_LAST] check -> assertion
//@ [LATE_SHARE] check -> use-after-free|data-race|double-free
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { OWNERS = 6 };
struct counted { atomic_int owners; int payload; };
static struct counted *object;
static long freed_by;

static void share(void) { atomic_fetch_add_explicit(&object->owners, 1, memory_order_relaxed); }

static void drop(long name) {
#ifdef ACQ_REL
    if (atomic_fetch_sub_explicit(&object->owners, 1, memory_order_acq_rel) != 1) return;
#else
    if (atomic_fetch_sub_explicit(&object->owners, 1, memory_order_release) != 1) return;
#ifndef NO_ACQUIRE
    atomic_thread_fence(memory_order_acquire);
#endif
#endif
    freed_by = name;
    free(object);
}

static void *own(void *name) {
    assert(object->payload == 7);
#ifdef LATE_SHARE
    if ((long)name == 0) {
        drop(0);
        share();
    }
#endif
    share();
    drop((long)name);
    drop((long)name);
    return NULL;
}

int main(void) {
    pthread_t threads[OWNERS];
    object = malloc(sizeof *object);
    *object = (struct counted){OWNERS, 7};
    for (long i = 0; i < OWNERS; i++) pthread_create(&threads[i], NULL, own, (void *)i);
    for (int i = 0; i < OWNERS; i++) pthread_join(threads[i], NULL);
#ifdef THIRD_IS_LAST
    assert(freed_by != 2);
#endif
}
