// Exit handlers run from the latest to the earliest, whenever they are registered, and before the
// destructors. One may call `exit`.
//@ check -> verified
//@ [EXITS_AGAIN] check -> verified
//@ [EXPECTED="dbcaef"] check -> assertion
//@ [EXPECTED="dbcaef"] native -> fails
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#ifndef EXPECTED
#define EXPECTED "abcdef"
#endif

char order[8];

void f(void) { assert(!strcmp(strcat(order, "f"), EXPECTED)); }
__attribute__((destructor)) void e(void) { strcat(order, "e"); atexit(f); }
void d(void) { strcat(order, "d"); }
void c(void) { strcat(order, "c"); }

void b(void) {
    strcat(order, "b");
#ifdef EXITS_AGAIN
    exit(0);
#endif
}

void a(void) { strcat(order, "a"); atexit(c); atexit(b); }

int main(void) {
    atexit(d);
    atexit(a);
}
