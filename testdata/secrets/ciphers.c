// A ChaCha20 block (RFC 8439, with the vector of its section 2.3.2) takes constant time. AES-128
// (FIPS 197, with the vector of its appendix C.1) looks the key up in a table.
//@ check --secret key -> verified
//@ [AES] check -> verified
//@ [AES] check --secret key -> secret-leak
#include "../cases/orders.h"

uint8_t key[32] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
                   16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31};

#ifndef AES
#include "../../include/fenceline.h"

static uint32_t rotate(uint32_t word, int by) { return word << by | word >> (32 - by); }

static void quarter_round(uint32_t *x, int a, int b, int c, int d) {
    x[a] += x[b], x[d] = rotate(x[d] ^ x[a], 16);
    x[c] += x[d], x[b] = rotate(x[b] ^ x[c], 12);
    x[a] += x[b], x[d] = rotate(x[d] ^ x[a], 8);
    x[c] += x[d], x[b] = rotate(x[b] ^ x[c], 7);
}

int main(void) {
    uint32_t input[16] = {0x61707865, 0x3320646e, 0x79622d32, 0x6b206574, [12] = 1, 0x09000000, 0x4a000000}, x[16];
    memcpy(input + 4, key, sizeof key);
    memcpy(x, input, sizeof x);
    for (int round = 0; round < 10; round++) {
        for (int i = 0; i < 4; i++) quarter_round(x, i, 4 + i, 8 + i, 12 + i);
        for (int i = 0; i < 4; i++) quarter_round(x, i, 4 + (i + 1) % 4, 8 + (i + 2) % 4, 12 + (i + 3) % 4);
    }
    for (int i = 0; i < 16; i++) x[i] += input[i];
    int is_right = (x[0] == 0xe4e7f110) & (x[15] == 0x4e3c50a2);
    fenceline_declassify(&is_right, sizeof is_right);
    assert(is_right);
}
#else
uint8_t sbox[256];

static uint8_t twice(uint8_t byte) { return byte << 1 ^ (byte >> 7) * 0x1b; }

static void fill_sbox(void) {
    uint8_t powers[255], power = 1;
    for (int i = 0; i < 255; i++, power ^= twice(power)) powers[i] = power;
    sbox[0] = 0x63;
    for (int i = 0; i < 255; i++) {
        unsigned inverse = powers[(255 - i) % 255], sum = 0;
        for (int shift = 0; shift < 5; shift++) sum ^= inverse << shift;
        sbox[powers[i]] = sum ^ sum >> 8 ^ 0x63;
    }
}

int main(void) {
    uint8_t state[16], next[16], round_key[16], constant = 1;
    fill_sbox();
    memcpy(round_key, key, 16);
    for (int i = 0; i < 16; i++) state[i] = 0x11 * i ^ round_key[i];
    for (int round = 1; round <= 10; round++, constant = twice(constant)) {
        for (int i = 0; i < 16; i++) next[i] = sbox[state[(i + 4 * (i % 4)) % 16]];
        for (int i = 0; i < 4; i++) round_key[i] ^= sbox[round_key[12 + (i + 1) % 4]] ^ (i == 0) * constant;
        for (int i = 4; i < 16; i++) round_key[i] ^= round_key[i - 4];
        for (int i = 0; i < 16; i++) {
            uint8_t *column = next + (i & 12), all = column[0] ^ column[1] ^ column[2] ^ column[3];
            state[i] = next[i] ^ round_key[i] ^ (round < 10 ? all ^ twice(next[i] ^ column[(i + 1) % 4]) : 0);
        }
    }
    assert(state[0] == 0x69 && state[15] == 0x5a);
}
#endif
