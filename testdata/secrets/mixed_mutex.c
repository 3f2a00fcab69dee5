// SecRSL, Fig. 8: the value of the free lock says whether what it guards is secret.
//@ check --secret key --public shown -> verified
//@ [UNLOCKS_AS_LOW] check --secret key --public shown -> secret-leak
//@ [TRUSTS_A_GLANCE] check --secret key --public shown -> secret-leak
#include "../cases/orders.h"

enum { HELD, LOW, HIGH };

int key = 5, data, vault, shown;
atomic_int state = LOW;

static int lock(void) {
    for (;;) {
        int class = atomic_load_explicit(&state, RLX);
        if (class != HELD && atomic_compare_exchange_strong_explicit(&state, &class, HELD, ACQ, RLX)) return class;
    }
}

static void unlock(int class) { atomic_store_explicit(&state, class, REL); }

void *writer(void *unused) {
    lock();
    data = key;
#ifdef UNLOCKS_AS_LOW
    unlock(LOW);
#else
    unlock(HIGH);
#endif
    lock();
    data = 7;
    unlock(LOW);
    return NULL;
}

void *reader(void *unused) {
    int glance = atomic_load_explicit(&state, RLX), class = lock();
#ifdef TRUSTS_A_GLANCE
    class = glance;
#endif
    *(class == LOW ? &shown : &vault) = data;
    unlock(class == LOW ? LOW : HIGH);
    return NULL;
}

int main(void) { IN_PARALLEL(writer, reader); }
