// Relaxed accesses are right when the synchronisation comes from somewhere else.
//@ lint -> clean
#include "../../cases/orders.h"

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

int guarded;
atomic_int has_guarded;
void put_under_lock(void) {
    pthread_mutex_lock(&lock);
    guarded = 1;
    atomic_store_explicit(&has_guarded, 1, RLX);
    pthread_mutex_unlock(&lock);
}
__attribute__((noinline)) static int peek(void) { return atomic_load_explicit(&has_guarded, RLX) ? guarded++ : 0; }
int get_under_lock(void) {
    if (!atomic_load_explicit(&has_guarded, RLX)) return 0;
    pthread_mutex_lock(&lock);
    int value = peek();
    pthread_mutex_unlock(&lock);
    return value;
}

int result;
atomic_int succeeded;
void *work(void *arg) {
    result = 1;
    atomic_store_explicit(&succeeded, 1, RLX);
    return NULL;
}
int collect(pthread_t worker) {
    pthread_join(worker, NULL);
    if (atomic_load_explicit(&succeeded, RLX)) return result++;
    return 0;
}

int body;
atomic_int length, sent;
void send_with_length(void) {
    body = 1;
    atomic_store_explicit(&length, 1, RLX);
    atomic_store_explicit(&sent, 1, REL);
}
int receive_with_length(void) {
    if (atomic_load_explicit(&sent, ACQ) && atomic_load_explicit(&length, RLX)) return body++;
    return 0;
}

int relayed;
atomic_int stage;
void start(void) {
    relayed = 1;
    atomic_store_explicit(&stage, 1, REL);
}
void relay(void) {
    int started = 1;
    atomic_compare_exchange_strong_explicit(&stage, &started, 2, RLX, RLX);
}
int finish(void) { return atomic_load_explicit(&stage, ACQ) == 2 ? relayed++ : 0; }

int fenced;
atomic_int raised;
__attribute__((noinline)) void raise_flag(void) { atomic_store_explicit(&raised, 1, RLX); }
__attribute__((noinline)) void await_flag(void) { while (!atomic_load_explicit(&raised, RLX)) {} }
void give(void) {
    fenced = 1;
    atomic_thread_fence(REL);
    raise_flag();
}
int take(void) {
    await_flag();
    atomic_thread_fence(ACQ);
    return fenced++;
}
