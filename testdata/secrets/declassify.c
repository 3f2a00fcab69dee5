// The markers of fenceline.h. MATCHES decides which way the concrete secret makes the comparison go.
//@ check -> verified
//@ [MATCHES] check -> verified
//@ [LEAKS_IF_EQUAL] check -> secret-leak
//@ [LEAKS_IF_EQUAL MATCHES] check -> secret-leak
//@ [LEAKS_UNLESS_EQUAL] check -> secret-leak
//@ [LEAKS_UNLESS_EQUAL MATCHES] check -> secret-leak
//@ [NOT_DECLASSIFIED] check -> secret-leak
//@ [MADE_PUBLIC] check -> secret-leak
//@ [WIDE_BRANCH] check -> inconclusive
//@ [ASSERTS MATCHES] check -> verified
//@ [ASSERTS] check -> assertion
//@ [STRAYS_IF_EQUAL] check -> inconclusive
#include <stdio.h>

#include "../../include/fenceline.h"
#include "../cases/orders.h"

#ifndef MATCHES
#define MATCHES 0
#endif

int *volatile nowhere;

int main(void) {
    unsigned char password[4] = {1, 2, 3, 4}, guess[4] = {1, 2, 3, 3 + MATCHES}, difference = 0;
    volatile unsigned char *screen = calloc(1, 1);
    fenceline_secret(password, sizeof password);
    fenceline_public(screen, 1);
    for (int i = 0; i < 4; i++) difference |= password[i] ^ guess[i];
    int is_equal = difference == 0;
#ifndef NOT_DECLASSIFIED
    fenceline_declassify(&is_equal, sizeof is_equal);
#endif
    if (is_equal) {
        puts("welcome");
#if defined LEAKS_IF_EQUAL
        *screen = password[0];
#elif defined STRAYS_IF_EQUAL
        *nowhere = 1;
#endif
    } else {
#ifdef LEAKS_UNLESS_EQUAL
        *screen = password[0];
#endif
    }
#if defined ASSERTS
    assert(is_equal);
#elif defined MADE_PUBLIC
    fenceline_public(password + 3, 1);
#endif
    fenceline_declassify(&difference, 1);
    printf("%d\n", *screen = difference);
#ifdef WIDE_BRANCH
    if (difference > 9) puts("far off");
#endif
}
