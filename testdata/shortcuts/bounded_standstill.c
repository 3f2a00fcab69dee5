// Two pollers write while they wait for a flag that the plain schedule never sets.
//@ check --bound 1 -> hang|inconclusive
#include <pthread.h>
#include <stdatomic.h>

static atomic_int is_asked, may_go, owner;

static void *store_and_poll(void *unused) {
    do owner = 1;
    while (!may_go);
    return unused;
}

static void *swap_and_poll(void *unused) {
    do atomic_exchange(&owner, 2);
    while (!may_go);
    return unused;
}

static void *answer(void *unused) {
    if (is_asked) may_go = 1;
    return unused;
}

static void *ask(void *unused) {
    is_asked = 1;
    return unused;
}

int main(void) {
    void *(*parts[])(void *) = {store_and_poll, swap_and_poll, answer, ask};
    pthread_t threads[4];
    for (int i = 0; i < 4; i++) pthread_create(&threads[i], NULL, parts[i], NULL);
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
}
