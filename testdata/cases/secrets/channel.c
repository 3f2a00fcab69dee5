// After SecRSL, Fig. 9: a channel whose flag says whether the message is secret.
//@ check --secret key --public screen -> verified
//@ [MISLABELS] check --secret key --public screen -> secret-leak
//@ [BRANCHES] check --secret key --public screen -> secret-leak
//@ [INDEXES] check --secret key --public screen -> secret-leak
//@ [BRANCHES] check -> verified
#include "../orders.h"

enum { EMPTY, PUBLIC, SECRET };

int key = 1, screen, vault, message;
volatile int table[2];
atomic_int state;

void send(int value, int label) {
    while (atomic_load_explicit(&state, ACQ) != EMPTY) {}
    message = value;
    atomic_store_explicit(&state, label, REL);
}

void *sender(void *arg) {
#ifdef MISLABELS
    send(key, PUBLIC);
#else
    send(key, SECRET);
#endif
    send(7, PUBLIC);
    return NULL;
}

void *receiver(void *arg) {
    for (int i = 0; i < 2; i++) {
        int label;
        while ((label = atomic_load_explicit(&state, ACQ)) == EMPTY) {}
        if (label == PUBLIC) screen = message;
        else vault = message;
        atomic_store_explicit(&state, EMPTY, REL);
    }
#if defined BRANCHES
    if (vault & 1) table[0] = 1;
#elif defined INDEXES
    table[vault & 1] = 1;
#endif
    return NULL;
}

int main(void) { IN_PARALLEL(sender, receiver); }
