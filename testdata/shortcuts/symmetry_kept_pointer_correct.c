// A pointer that the parent kept is as good as the thread's own, although symmetry moves the block.
//@ check -> verified
//@ [COMPARED] check -> verified
//@ [AWAITED] check -> verified
//@ [SIGNALLED] check -> verified
//@ [FREED] check -> verified
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

struct context { pthread_cond_t wake; };
_Atomic(struct context *) turn, last;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int go;

void *worker(void *arg) {
    struct context *mine = arg;
#if defined AWAITED
    for (struct context *seen = mine; !atomic_compare_exchange_strong(&turn, &seen, 0);) seen = mine;
#elif defined SIGNALLED
    pthread_mutex_lock(&lock);
    while (!go) pthread_cond_wait(&mine->wake, &lock);
    pthread_mutex_unlock(&lock);
#endif
    atomic_exchange(&last, mine);
    return 0;
}

int main(void) {
    pthread_t t[2];
    struct context *kept[2];
    for (int i = 0; i < 2; i++) pthread_create(&t[i], 0, worker, kept[i] = calloc(1, sizeof **kept));
#if defined AWAITED
    for (int i = 0; i < 2; i++) {
        atomic_store(&turn, kept[i]);
        while (atomic_load(&turn)) {}
    }
#elif defined SIGNALLED
    pthread_mutex_lock(&lock);
    go = 1;
    pthread_mutex_unlock(&lock);
    for (int i = 0; i < 2; i++) pthread_cond_signal(&kept[i]->wake);
#endif
    for (int i = 0; i < 2; i++) pthread_join(t[i], 0);
#if defined COMPARED
    assert(last == kept[0] || last == kept[1]);
#elif defined FREED
    for (int i = 0; i < 2; i++) free(kept[i]);
#endif
}
