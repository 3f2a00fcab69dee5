// A string may not be formatted into the bytes that it is read from.
//@ check -> verified
//@ [SAME] check -> invalid-access
#include <stdio.h>

char text[16] = "abc";

int main(void) {
#ifdef SAME
    snprintf(text, 8, "%s!", text);
#else
    snprintf(text + 8, 8, "%s!", text);
#endif
}
