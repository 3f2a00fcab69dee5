// Each block has the alignment that it asks for, and libatomic takes a record that is aligned as its members are.
//@ also: -m32
//@ flags: -Wno-atomic-alignment
//@ check -> verified
//@ [UNDER] check -> invalid-access
#include <assert.h>
#include <stdint.h>
#include <stdlib.h>

struct pair { int a, b; };
struct { int tag; struct pair pair; } header;
_Alignas(128) char line[128];
char *volatile seen;

static void check(void *block, uintptr_t alignment) {
    seen = block;
    assert((uintptr_t)seen % alignment == 0);
}

int main(void) {
    _Alignas(32) char local[32];
    check(local, 32);
    check(line, 128);
    check(aligned_alloc(64, 64), 64);
    check(aligned_alloc(8192, 8192), 8192);
    check(malloc(24), 16);
#ifdef UNDER
    seen[-1] = 0;
#endif
    struct pair ones = {1, 1};
    __atomic_store(&header.pair, &ones, __ATOMIC_RELEASE);
}
