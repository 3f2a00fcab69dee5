// Sorting, numbers from text, character classes and random numbers. It passes natively too.
//@ check -> verified
//@ [SORTS_TOO_MANY] check -> invalid-access
//@ also: -m32
#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

int by_tens(const void *a, const void *b) { return *(const int *)a / 10 - *(const int *)b / 10; }

// Hides a value from the optimiser, which would otherwise make these calls itself.
const char *hidden(const char *volatile text) { return text; }

int main(void) {
    int numbers[] = {51, 32, 90, 31, 10, 50, 33}, sorted[] = {10, 32, 31, 33, 51, 50, 90};
#ifdef SORTS_TOO_MANY
    qsort(numbers, 8, sizeof(int), by_tens);
#endif
    qsort(numbers, 7, sizeof(int), by_tens);
    assert(!memcmp(numbers, sorted, sizeof sorted));
    assert(bsearch(&(int){95}, numbers, 7, sizeof(int), by_tens) == &numbers[6]);
    assert(!bsearch(&(int){20}, numbers, 7, sizeof(int), by_tens));

    char *rest;
    assert(atoi(hidden(" \t-42x")) == -42 && abs(atoi(hidden("-3"))) == 3);
    assert(strtol(hidden("0x1fg"), &rest, 0) == 31 && *rest == 'g');
    assert(strtol(hidden("0xg"), &rest, 16) == 0 && *rest == 'x');
    assert(strtol(hidden("017"), NULL, 0) == 15 && strtol(hidden("zZ"), NULL, 36) == 1295);
    assert(strtol(hidden(" +"), &rest, 10) == 0 && *rest == ' ');
    assert(strtoul(hidden("-1"), NULL, 10) == ULONG_MAX);
    assert(strtoll(hidden("-9223372036854775808"), NULL, 10) == LLONG_MIN && !errno);
    assert(strtol(hidden("-9223372036854775809"), NULL, 10) == LONG_MIN && errno == ERANGE);
    assert(strtol(hidden("1"), NULL, 1) == 0 && errno == EINVAL);
    assert(strtoull(hidden("18446744073709551616"), &rest, 10) == ULLONG_MAX && errno == ERANGE && !*rest);

    int letters = 0, digits = 0, marks = 0, spaces = 0, controls = 0;
    for (int c = -1; c < 256; c++) {
        letters += !!isalpha(c), digits += !!isxdigit(c), marks += !!ispunct(c);
        int (*volatile function)(int) = isalpha;
        assert(function(c) == isalpha(c) && function(c) != 1);
        spaces += !!isspace(c), controls += !!iscntrl(c);
        assert(!isupper(c) == (tolower(c) == c) && !islower(c) == (toupper(c) == c));
    }
    assert(letters == 52 && digits == 22 && marks == 32 && spaces == 6 && controls == 33);

    srand(7);
    int first = rand();
    assert(first >= 0 && first != rand());
    srand(7);
    assert(first == rand());
}
