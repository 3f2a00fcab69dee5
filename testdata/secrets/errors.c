// A secret chooses the text of an error, or the stream that a public text goes to.
//@ check --secret key -> verified
//@ [PERROR] check --secret key -> secret-leak
//@ [PRINTF] check --secret key -> secret-leak
//@ [SNPRINTF] check --secret key -> secret-leak
//@ [STRERROR] check --secret key -> secret-leak
//@ [STRERROR_R] check --secret key -> secret-leak
//@ [FPUTS] check --secret key -> secret-leak
//@ [FPRINTF] check --secret key -> secret-leak
//@ [DPRINTF] check --secret key -> secret-leak
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

unsigned key = 1;
char text[64];

int main(void) {
    uintptr_t mask = -(uintptr_t)(key & 1);
    FILE *stream = (FILE *)(((uintptr_t)stdout & mask) | ((uintptr_t)stderr & ~mask));
    errno = key & 7;
#if defined PERROR
    perror(NULL);
#elif defined PRINTF
    printf("%m\n");
#elif defined SNPRINTF
    snprintf(text, sizeof text, "%m");
#elif defined STRERROR
    puts(strerror(errno));
#elif defined STRERROR_R
    strerror_r(errno, text, sizeof text);
#elif defined FPUTS
    fputs("done", stream);
#elif defined FPRINTF
    fprintf(stream, "%d", text[0]);
#elif defined DPRINTF
    dprintf(1 + (key & 1), "done");
#endif
    printf("100%%m\n");
    errno = EINVAL;
    perror("failed");
    printf("%m %s\n", strerror(errno));
}
