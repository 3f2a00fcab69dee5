// SecRSL's synchronous channel by release and compare-exchange (section 6.3.2), with no counter.
//@ [HARNESS] check --secret key --public output -> verified
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

enum { IDLE, LOW, HIGH, DONE };

struct channel {
    atomic_int state;
    int buffer;
};

static bool claim(struct channel *c, int state) {
    return atomic_compare_exchange_strong_explicit(&c->state, &state, IDLE, memory_order_acquire, memory_order_relaxed);
}

struct channel *new_channel(void) {
    struct channel *c = malloc(sizeof *c);
    c->buffer = 0;
    atomic_init(&c->state, IDLE);
    return c;
}

void send(struct channel *c, int v, bool is_high) {
    c->buffer = v;
    atomic_store_explicit(&c->state, is_high ? HIGH : LOW, memory_order_release);
    while (!claim(c, DONE)) {}
}

int receive(struct channel *c, int *into) {
    int class;
    do class = atomic_load_explicit(&c->state, memory_order_relaxed);
    while ((class != LOW && class != HIGH) || !claim(c, class));
    *into = c->buffer;
    atomic_store_explicit(&c->state, DONE, memory_order_release);
    return class;
}

#ifdef HARNESS
#include <pthread.h>

int key = 5, output;

void *sender(void *c) {
    send(c, key, true);
    send(c, 3, false);
    return NULL;
}

int main(void) {
    pthread_t thread;
    struct channel *c = new_channel();
    pthread_create(&thread, NULL, sender, c);
    for (int i = 0, value = 0; i < 2; i++)
        if (receive(c, &value) == LOW) output = value;
    pthread_join(thread, NULL);
}
#endif
