// The counters neither race nor keep a wait from being a spin, and the program's own race is still found.
//@ flags: -fprofile-generate
//@ check -> verified
//@ [RELAXED] check -> data-race
#include <pthread.h>
#include <stdatomic.h>

int data;
atomic_int ready;

static void *work(void *is_writer) {
    if (is_writer) {
        data = 1;
        atomic_store_explicit(&ready, 1, memory_order_release);
        return 0;
    }
#ifdef RELAXED
    while (!atomic_load_explicit(&ready, memory_order_relaxed)) {}
#else
    while (!atomic_load_explicit(&ready, memory_order_acquire)) {}
#endif
    data++;
    return 0;
}

int main(void) {
    pthread_t reader;
    pthread_create(&reader, 0, work, 0);
    work(&reader);
    pthread_join(reader, 0);
}
