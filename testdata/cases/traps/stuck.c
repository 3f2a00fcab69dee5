// Threads that never finish: locks taken in two orders, a signal sent too early, a flag overwritten.
//@ check -> verified
//@ [CROSSED] check -> deadlock
//@ [LOST_SIGNAL] check -> deadlock
//@ [OVERWRITTEN] check -> hang
#include "../orders.h"

pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER, inner = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
int done;
atomic_int go;

void *waiter(void *arg) {
    pthread_mutex_lock(&outer);
    pthread_mutex_lock(&inner);
    pthread_mutex_unlock(&inner);
#ifdef LOST_SIGNAL
    pthread_cond_wait(&changed, &outer);
#else
    while (!done) pthread_cond_wait(&changed, &outer);
#endif
    pthread_mutex_unlock(&outer);
    while (!atomic_load_explicit(&go, ACQ)) {}
    return NULL;
}

void *signaller(void *arg) {
#ifdef CROSSED
    pthread_mutex_lock(&inner);
#endif
    pthread_mutex_lock(&outer);
    done = 1;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&outer);
#ifdef CROSSED
    pthread_mutex_unlock(&inner);
#endif
    atomic_store_explicit(&go, 1, REL);
#ifdef OVERWRITTEN
    atomic_store_explicit(&go, 0, REL);
#endif
    return NULL;
}

int main(void) { IN_PARALLEL(waiter, signaller); }
