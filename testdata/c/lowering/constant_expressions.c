//@ levels: 0 1 2 3
//@ check -> verified
// Addresses in initial values, and arithmetic on them.
#include <assert.h>
#include <stddef.h>
#include <stdint.h>

struct node { struct node *next; short values[3]; double weight; };

extern struct node second;
struct node first = {&second, {1, 2, 3}, 0.25}, second = {&first, {4, -5}, -1};
_Alignas(8) int numbers[100] = {[1] = 10, [98] = 20};

short *volatile inside = &second.values[1];
int *volatile end = numbers + 100;
volatile uintptr_t tagged = (uintptr_t)&numbers[2] + 1;
const char *volatile suffix = &"constant"[5];
volatile long double scale = -1.5L;

int main(void) {
    struct node *volatile start = &first;
    assert(start->next->next == start && start->next->weight == -1 && start->next->values[2] == 0);
    assert(*inside == -5 && (char *)inside - offsetof(struct node, values[1]) == (char *)&second);
    assert(end[-2] == 20 && end - numbers == 100 && *suffix == 'a' && scale * 2 == -3);
    assert(tagged & 1 && ((int *)(tagged & ~(uintptr_t)3))[-1] == 10);
    assert(tagged - (uintptr_t)numbers == 9 && (uint8_t)tagged == (uint8_t)((uintptr_t)numbers + 9));
    volatile uintptr_t link = (uintptr_t)&first ^ (uintptr_t)&second;
    assert((struct node *)(link ^ (uintptr_t)start) == &second);
    volatile intptr_t distance = (intptr_t)&second - (intptr_t)&first;
    assert((intptr_t)start + distance == (intptr_t)&second);
}
