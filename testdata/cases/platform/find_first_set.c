// POSIX's ffs stays a call at -O0.
//@ check -> verified
//@ native -> passes
#include <assert.h>
#include <strings.h>

int free_slots = 12;

int main(void) { assert(ffs(free_slots) == 3); }
