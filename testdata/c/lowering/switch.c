//@ levels: 0 1 2 3
//@ check -> verified
// Dense, sparse and falling-through switches, and the tables that they become.
#include <assert.h>

volatile long long inputs[] = {0, 1, 2, 3, 4, -1, 1LL << 40};

__attribute__((noinline)) const char *name(int day) {
    switch (day) {
    case 0: return "monday";
    case 1: return "tuesday";
    case 2: return "wednesday";
    case 3: return "friday";
    case 4: return "sunday";
    default: return "?";
    }
}

__attribute__((noinline)) int sparse(long long value) {
    int score = 0;
    switch (value) {
    case -1: score += 100; // falls through
    case 1 ... 3: score += 10; break;
    case 1LL << 40: return 7;
    default: score = -1;
    }
    return score;
}

int main(void) {
    int scores[] = {-1, 10, 10, 10, -1, 110, 7};
    for (int i = 0; i < 7; i++) assert(sparse(inputs[i]) == scores[i]);
    for (int i = 0; i < 6; i++) assert(name(inputs[i])[0] == "mtwfs?"[i]);
    switch ((signed char)inputs[5]) {
    case -1: break;
    default: assert(0);
    }
}
