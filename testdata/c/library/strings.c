// The string, heap and printf models give what glibc gives. This program also passes natively.
//@ check -> verified
//@ [UNTERMINATED] check -> invalid-access
//@ also: -m32
#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void prints(const char *expected, const char *format, ...) {
    char text[80];
    va_list args;
    va_start(args, format);
    assert(vsnprintf(text, sizeof text, format, args) == (int)strlen(expected));
    va_end(args);
    assert(!strcmp(text, expected));
}

const char *volatile words = "one, two,,three";

int main(void) {
    prints("-7|  42|42  |0042|+5|ff|0XFF|017|", "%d|%4d|%-4d|%04d|%+d|%x|%#X|%#o|%.0d", -7, 42, 42, 42, 5, 255, 255, 15, 0);
    prints("-9000000000 255 3 x ab   abc%", "%lld %hhu %zu %c %.2s %*s%%", -9000000000LL, -1, (size_t)3, 'x', "abc", 5, "abc");
    prints("1.50 1.000000e+03 0.0001 1e-05 100000 1e+06 2.5", "%.2f %e %g %g %g %g %Lg", 1.5, 1e3, 1e-4, 1e-5, 1e5, 1e6, 2.5L);
    char small[4];
    assert(snprintf(small, sizeof small, "%s", words) == 15 && !strcmp(small, "one"));
    printf("%s %p\n", small, (void *)small);

    char *copy = strdup(words), *rest;
    assert(strchr(copy, ',') == copy + 3 && strrchr(copy, ',') == copy + 9 && strstr(copy, "two") == copy + 5);
    assert(strncmp(copy, "onf", 3) < 0 && memcmp(copy, "one", 3) == 0 && strcspn(copy, "w") == 6);
    copy = realloc(copy, 32);
    strcat(copy, "!");
    const char *tokens[] = {"one", "two", "three!"};
    for (int i = 0; i < 3; i++) assert(!strcmp(strtok_r(i ? NULL : copy, ", ", &rest), tokens[i]));
    assert(!strtok_r(NULL, ", ", &rest));
    free(copy);

    char *volatile zeros = calloc(4, 2);
    assert(zeros[7] == 0);
#ifdef UNTERMINATED
    memset(zeros, 'x', 8);
    puts(zeros);
#endif
    free(zeros);
}
