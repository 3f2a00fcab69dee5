// A length publishes the elements below it, and an index the buffer that it names.
//@ lint -> clean
//@ [NO_ACQUIRE] lint -> missing-acquire
//@ [NO_RELEASE] lint -> missing-release
//@ [INDEX NO_ACQUIRE] lint -> missing-acquire
//@ [INDEX NO_RELEASE] lint -> missing-release
#include "../../cases/orders.h"

long entries[64];
atomic_int length;

void append(long value) {
    int end = atomic_load_explicit(&length, RLX);
    entries[end] = value;
    atomic_store_explicit(&length, end + 1, UNLESS(NO_RELEASE, REL)); //~ NO_RELEASE
}

long total(void) {
    int end = atomic_load_explicit(&length, UNLESS(NO_ACQUIRE, ACQ)); //~ NO_ACQUIRE
#ifdef INDEX
    return entries[end - 1];
#else
    long sum = 0;
    for (int i = 0; i < end; i++) sum += entries[i];
    return sum;
#endif
}
