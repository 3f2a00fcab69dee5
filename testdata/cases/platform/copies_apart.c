// `memmove` may overlap, and `memcpy` may copy a range onto itself or its neighbour.
//@ levels: 0
//@ check -> verified
//@ [LOCAL] check -> invalid-access
//@ [CALLED] check -> invalid-access
//@ [STRING] check -> invalid-access
#include <string.h>

struct pair { int a, b; } pair, *volatile same = &pair;
char ring[16] = "abcdefgh";
void *(*volatile copy)(void *, const void *, size_t) = memcpy;

int main(void) {
    char local[16] = "abcdefgh";
    memmove(local + 1, local, 8);
    memcpy(local + 8, local, 8);
    pair = *same;
    copy(ring + 4, ring, 4);
#if defined LOCAL
    memcpy(local, local + 7, 8);
#elif defined CALLED
    copy(ring, ring + 1, 4);
#elif defined STRING
    strcpy(ring, ring + 1);
#endif
}
