//@ levels: 0 1 2 3
//@ check -> verified
// Thread-locals, with initial values and offsets into them.
#include <assert.h>

struct state { char tag; int counts[4]; const char *name; };

_Thread_local int zeroed;
_Thread_local struct state state = {'s', {1, 2, 3, 4}, "main"};
volatile int two = 2;

__attribute__((noinline)) int *last_count(void) { return &state.counts[3]; }

static int next(void) {
    static _Thread_local int calls = 10;
    return ++calls;
}

int main(void) {
    assert(zeroed == 0 && state.tag == 's' && state.name[two] == 'i');
    *last_count() += two;
    assert(state.counts[two + 1] == 6 && last_count() - state.counts == 3);
    int *volatile either = two == 2 ? &zeroed : &state.counts[1];
    *either = next() + next();
    assert(zeroed == 23);
}
