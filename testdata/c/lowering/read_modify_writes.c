//@ levels: 0 1 2 3
//@ check -> verified
// Every read-modify-write that C can ask for, and compare-and-swap.
#include <assert.h>
#include <stdatomic.h>
#include <stdint.h>

#define ORDER __ATOMIC_RELAXED

volatile int six = 6;
int number, items[4];
unsigned natural;
uint8_t byte = 250;
float real = 1;
_Atomic double precise = 1;
int *_Atomic cursor = items;

int main(void) {
    assert(__atomic_exchange_n(&number, six, ORDER) == 0);
    assert(__atomic_fetch_add(&number, six, __ATOMIC_ACQUIRE) == 6);
    assert(__atomic_fetch_sub(&number, 1, __ATOMIC_RELEASE) == 12);
    assert(__atomic_fetch_and(&number, six, __ATOMIC_ACQ_REL) == 11);
    assert(__atomic_fetch_or(&number, 9, __ATOMIC_SEQ_CST) == 2);
    assert(__atomic_fetch_xor(&number, six, ORDER) == 11);
    assert(__atomic_nand_fetch(&number, six, ORDER) == -5);
    assert(__atomic_fetch_max(&number, six, ORDER) == -5);
    assert(__atomic_fetch_min(&number, -six, ORDER) == 6 && number == -6);
    assert(__atomic_fetch_max(&natural, -six, ORDER) == 0);
    assert(__atomic_fetch_min(&natural, six, ORDER) == -6u && natural == 6);
    assert(__atomic_add_fetch(&byte, six + 1, ORDER) == 1 && byte == 1);

    assert(__atomic_fetch_add(&real, 0.5f, ORDER) == 1 && __atomic_fetch_sub(&real, 2, ORDER) == 1.5f);
#if __clang_major__ >= 17
    assert(__atomic_fetch_max(&real, six, ORDER) == -0.5f);
    assert(__atomic_fetch_min(&real, 2, ORDER) == 6 && real == 2);
#endif
#if __has_builtin(__scoped_atomic_fetch_uinc)
    assert(__scoped_atomic_fetch_uinc(&natural, six, ORDER, __MEMORY_SCOPE_SYSTEM) == 6);
    assert(__scoped_atomic_fetch_udec(&natural, 9, ORDER, __MEMORY_SCOPE_SYSTEM) == 0 && natural == 9);
#endif
    precise *= six;
    assert(atomic_exchange(&precise, 0.25) == 6);

    assert(atomic_fetch_add(&cursor, 3) == items && atomic_exchange(&cursor, &number) == &items[3]);
    int *expected = items;
    assert(!atomic_compare_exchange_strong(&cursor, &expected, 0) && expected == &number);
    while (!atomic_compare_exchange_weak(&cursor, &expected, items)) {}
    assert(cursor == items && __sync_val_compare_and_swap(&number, -6, 1) == -6 && number == 1);
    atomic_signal_fence(memory_order_seq_cst);
}
