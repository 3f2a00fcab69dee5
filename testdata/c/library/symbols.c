// A weak reference is null only if the C library lacks the symbol too.
//@ check -> verified
//@ [CALLS] check -> inconclusive
//@ [LOOKS_UP] check -> inconclusive
#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <strings.h>

__attribute__((weak)) int eventfd(unsigned, int);
__attribute__((weak)) void hook_of_the_user(void);
__attribute__((weak)) extern int optind, setting_of_the_user;
volatile long long bits = 1LL << 40;

int main(void) {
    assert(eventfd && &optind && !hook_of_the_user && !&setting_of_the_user);
    assert(ffsll(bits) == 41 && ffs(bits) == 0 && ffsl(bits >> 40) == 1);
#if defined CALLS
    if (eventfd) eventfd(0, 0);
#elif defined LOOKS_UP
    assert(dlsym(RTLD_DEFAULT, "eventfd"));
#endif
}
