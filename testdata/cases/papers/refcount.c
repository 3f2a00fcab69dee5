// FSL++, the atomic reference counter: a relaxed clone, a release drop, an acquire fence before the free.
//@ check -> verified
//@ [NO_RELEASE] check -> data-race|use-after-free
//@ [NO_ACQUIRE] check -> data-race|use-after-free
//@ [NO_RELEASE] fix -> 1 edit
//@ [NO_ACQUIRE] fix -> 1 edit
//@ [LIB] lint -> clean
//@ [NO_RELEASE LIB] lint -> missing-release
//@ [NO_ACQUIRE LIB] lint -> missing-acquire
#include "../orders.h"

struct shared {
    atomic_long owners;
    int value;
};

void retain(struct shared *object) { atomic_fetch_add_explicit(&object->owners, 1, RLX); }

void release(struct shared *object) {
    if (atomic_fetch_sub_explicit(&object->owners, 1, UNLESS(NO_RELEASE, REL)) != 1) return; //~ NO_RELEASE NO_ACQUIRE
#if !NO_ACQUIRE
    atomic_thread_fence(ACQ);
#endif
    free(object); //~ NO_ACQUIRE
}

#ifndef LIB
void *user(void *object) {
    assert(((struct shared *)object)->value == 5);
    release(object);
    return NULL;
}

int main(void) {
    struct shared *object = malloc(sizeof *object);
    atomic_init(&object->owners, 1);
    object->value = 5;
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) {
        retain(object);
        pthread_create(&threads[i], NULL, user, object);
    }
    release(object);
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}
#endif
