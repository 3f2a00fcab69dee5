// A pointer travels as a tagged integer, and a struct with padding is copied whole.
//@ check -> verified
//@ [NO_RELEASE] check -> data-race|uninit-read
//@ [NO_ACQUIRE LIB] lint -> missing-acquire
#include "../orders.h"

struct packet {
    char kind;
    long payload[4];
};

atomic_uintptr_t slot;
struct packet received;

void *sender(void *arg) {
    struct packet *packet = malloc(sizeof *packet);
    packet->kind = 'p';
    for (int i = 0; i < 4; i++) packet->payload[i] = i;
    atomic_store_explicit(&slot, (uintptr_t)packet | 1, UNLESS(NO_RELEASE, REL)); //~ NO_RELEASE
    return NULL;
}

void *receiver(void *arg) {
    uintptr_t word;
    while (!((word = atomic_load_explicit(&slot, UNLESS(NO_ACQUIRE, ACQ))) & 1)) {} //~ NO_ACQUIRE
    memcpy(&received, (void *)(word - 1), sizeof received);
    assert(received.kind == 'p' && received.payload[3] == 3);
    return NULL;
}

#ifndef LIB
int main(void) { IN_PARALLEL(sender, receiver); }
#endif
