//@ levels: 0 1 2 3
//@ check -> verified
// Variable-length arrays, alloca, and variables that leave scope.
#include <assert.h>
#include <stdint.h>

volatile int four = 4;

__attribute__((noinline)) int trace(int n, int matrix[n][n]) {
    int total = 0;
    for (int i = 0; i < n; i++) total += matrix[i][i];
    return total;
}

int main(void) {
    volatile char *kept = __builtin_alloca(four);
    kept[3] = 9;
    for (int n = 1; n <= four; n++) {
        int matrix[n][n];
        for (int i = 0; i < n * n; i++) matrix[i / n][i % n] = i;
        assert(trace(n, matrix) == (n + 1) * n * (n - 1) / 2 && sizeof matrix == n * n * sizeof(int));
        int scoped[1][1] = {{n}};
        assert(trace(1, scoped) == n);
    }
    _Alignas(64) char aligned[3];
    volatile uintptr_t address = (uintptr_t)aligned;
    assert(kept[3] == 9 && address % 64 == 0);
}
