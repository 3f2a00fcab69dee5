// Each thing that the attacker sees, and the ways in which a secret gets there.
//@ check --secret key --public shown -> verified
//@ [DIVISOR] check --secret key -> secret-leak
//@ [LENGTH] check --secret key -> secret-leak
//@ [SIZE] check --secret key -> secret-leak
//@ [PRINTF] check --secret key -> secret-leak
//@ [WRITE] check --secret key -> secret-leak
//@ [MEMCMP] check --secret key -> secret-leak
//@ [ATOMIC_READ] check --secret key -> secret-leak
//@ [CALLEE] check --secret key -> secret-leak
//@ [NEXT_BYTE] check --secret key --public shown -> secret-leak
//@ [NEXT_BIT] check --secret key --public shown -> secret-leak
//@ [FILL] check --secret key --public shown -> secret-leak
//@ [FLOAT] check --secret key --public shown -> secret-leak
//@ [WIDE] check --secret key --public shown -> secret-leak
//@ [THREAD] check --secret key --public shown -> secret-leak
//@ [NEW_KEY] check --secret key --public shown -> secret-leak
//@ [SPIN] check --secret key --public shown -> secret-leak
//@ [PREFETCH] check --secret key -> inconclusive
#include <stdio.h>
#include <unistd.h>

#include "../cases/orders.h"

#define FORGET() __asm__ volatile("" ::: "memory")

unsigned key[4] = {1, 2, 3, 4}, guess[4], shown;
volatile unsigned vault, length = 16, older, newer;
void *volatile block;
atomic_int go;
struct record {
    unsigned char tag, hidden;
    unsigned short flag : 1, parity : 1;
} record, *volatile copy;

static void *identity(void *value) { return value; }

static void *start(void *unused) {
    atomic_store_explicit(&go, 1, RLX);
    return NULL;
}

int main(void) {
    record = (struct record){7, key[0], 1, key[1]};
    memcpy(copy = malloc(sizeof record), &record, sizeof record);
    shown = copy->tag + copy->flag + (key[0] & 0) + ((key[0] & 0xff) + 1 >> 16);
    vault = key[0] / length;
    pthread_t thread;
#if defined DIVISOR
    vault = length / (key[0] | 1);
#elif defined LENGTH
    memset(guess, 1, key[0] & 7);
#elif defined SIZE
    block = malloc(key[0]);
#elif defined PRINTF
    printf("%u\n", key[0]);
#elif defined WRITE
    return write(1, copy, 2);
#elif defined MEMCMP
    vault = memcmp(key, guess, length);
#elif defined ATOMIC_READ
    vault = __atomic_load_n(key, __ATOMIC_RELAXED);
#elif defined CALLEE
    ((void *(*)(void *))((uintptr_t)identity + (key[1] & 1)))(NULL);
#elif defined NEXT_BYTE
    shown = copy->hidden;
#elif defined NEXT_BIT
    shown = copy->parity;
#elif defined FILL
    memset(guess, key[0], length);
    shown = guess[3];
#elif defined FLOAT
    shown = key[0] * 0.5;
#elif defined WIDE
    shown = (unsigned __int128)key[0] * ((unsigned __int128)length << 70 | 5) >> 72;
#elif defined THREAD
    void *result;
    pthread_create(&thread, NULL, identity, (void *)(uintptr_t)key[0]);
    pthread_join(thread, &result);
    shown = (uintptr_t)result;
#elif defined NEW_KEY
    key[0] = length;
    FORGET();
    shown = key[0];
#elif defined PREFETCH
    __builtin_prefetch(&guess[key[0] & 3]);
#elif defined SPIN
    // No value changes in these iterations, but after the second one `older` is secret.
    pthread_create(&thread, NULL, start, NULL);
    while (!atomic_load_explicit(&go, RLX)) older = newer, newer = key[1] & 1;
    shown = older;
    pthread_join(thread, NULL);
#endif
    memset(key, 0, sizeof key);
    FORGET();
    shown += key[0];
}
