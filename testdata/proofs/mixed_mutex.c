// SecRSL's mixed-sensitivity mutex (Figure 8). While it is free, its state says what the data is.
//@ [HARNESS] check --secret key --public output -> verified
#include <stdatomic.h>
#include <stdlib.h>

enum { TAKEN, LOW, HIGH };

struct mutex {
    atomic_int state;
    int data;
};

struct mutex *new_mutex(void) {
    struct mutex *m = malloc(sizeof *m);
    m->data = 0;
    atomic_init(&m->state, LOW);
    return m;
}

int lock(struct mutex *m) {
    for (;;) {
        int seen = atomic_load_explicit(&m->state, memory_order_relaxed);
        if (seen != TAKEN &&
            atomic_compare_exchange_strong_explicit(&m->state, &seen, TAKEN, memory_order_acquire, memory_order_relaxed))
            return seen;
    }
}

void unlock_low(struct mutex *m) {
    atomic_store_explicit(&m->state, LOW, memory_order_release);
}

void unlock_high(struct mutex *m) {
    atomic_store_explicit(&m->state, HIGH, memory_order_release);
}

void publish(struct mutex *m, int *output) {
    if (lock(m) == LOW) *output = m->data;
    m->data = 0;
    unlock_low(m);
}

#ifdef HARNESS
#include <pthread.h>

int key = 5, output;

void *hide(void *arg) {
    struct mutex *m = arg;
    lock(m);
    m->data = key;
    unlock_high(m);
    return NULL;
}

int main(void) {
    pthread_t thread;
    struct mutex *m = new_mutex();
    pthread_create(&thread, NULL, hide, m);
    publish(m, &output);
    pthread_join(thread, NULL);
}
#endif
