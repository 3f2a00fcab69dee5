// Each function lets SecRSL's attacker learn something of `secret`.
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

int seen, hidden, table[2];
atomic_int flag;

void write_where_seen(int secret) { seen = secret; }
void write_one_bit(int secret) { seen = secret & 1; }
void write_new_memory(int secret) { *(int *)malloc(sizeof secret) = secret; }
void hide_too_late(int secret) { seen = secret; }
void branch(int secret) {
    if (secret) hidden = 1;
}
void as_index(int secret) { hidden = table[secret & 1]; }
void as_divisor(int secret) { hidden = 100 / (secret | 1); }
void as_atomic(int secret) { atomic_store(&flag, secret); }
void as_output(int secret) { printf("%d\n", secret); }
void through_memory(int secret) {
    hidden = secret;
    seen = hidden;
}
void in_a_later_iteration(int secret, int n) {
    int now = 0, next = 0;
    while (n--) {
        seen = now;
        now = next;
        next = secret;
    }
}
void mislabel(int secret) {
    hidden = secret;
    atomic_store_explicit(&flag, 1, memory_order_release);
}
