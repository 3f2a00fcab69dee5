//@ levels: 0 1 2 3
//@ check -> verified
// Calls to libatomic: sized, generic, and with an ordering chosen at run time.
#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Labels reach the library's functions past the builtins of the same names.
uint32_t load_4(void *, int) __asm__("__atomic_load_4");
void store_4(void *, uint32_t, int) __asm__("__atomic_store_4");
uint16_t exchange_2(void *, uint16_t, int) __asm__("__atomic_exchange_2");
uint8_t fetch_add_1(void *, uint8_t, int) __asm__("__atomic_fetch_add_1");
uint64_t sub_fetch_8(void *, uint64_t, int) __asm__("__atomic_sub_fetch_8");
uint32_t nand_fetch_4(void *, uint32_t, int) __asm__("__atomic_nand_fetch_4");
bool compare_exchange_4(void *, void *, uint32_t, int, int) __asm__("__atomic_compare_exchange_4");
bool is_lock_free(size_t, void *) __asm__("__atomic_is_lock_free");

struct pair { _Alignas(16) uint64_t low; uint64_t high; };

volatile int order;
uint8_t byte = 255;
uint16_t half = 1;
uint32_t word;
uint64_t wide;
struct pair pair;

int main(void) {
    store_4(&word, 12, __ATOMIC_RELEASE);
    assert(load_4(&word, __ATOMIC_CONSUME) == 12 && nand_fetch_4(&word, 6, order) == ~4u);
    assert(exchange_2(&half, 9, order) == 1 && half == 9);
    assert(fetch_add_1(&byte, 2, order) == 255 && byte == 1);
    for (order = __ATOMIC_RELAXED; order <= __ATOMIC_SEQ_CST; order++)
        assert(sub_fetch_8(&wide, 1, order) == UINT64_MAX - order);
    order = __ATOMIC_ACQUIRE;
    uint32_t expected = 0;
    assert(!compare_exchange_4(&word, &expected, 1, order, order) && expected == ~4u);
    assert(compare_exchange_4(&word, &expected, 1, order, order) && load_4(&word, order) == 1);
    assert(is_lock_free(4, 0) && !is_lock_free(24, 0));

    struct pair a = {1, 2}, b = {3, 4}, seen;
    __atomic_store(&pair, &a, __ATOMIC_RELEASE);
    __atomic_exchange(&pair, &b, &seen, order);
    assert(seen.low == 1 && seen.high == 2);
    assert(!__atomic_compare_exchange(&pair, &seen, &a, false, order, __ATOMIC_RELAXED));
    assert(seen.high == 4 && __atomic_compare_exchange(&pair, &seen, &a, false, order, order));
    __atomic_load(&pair, &seen, order);
    assert(seen.low == 1 && seen.high == 2);
#ifdef __SIZEOF_INT128__
    static unsigned __int128 counter = UINT64_MAX;
    assert(__atomic_fetch_add(&counter, 1, order) == UINT64_MAX);
    assert(__atomic_load_n(&counter, order) >> 64 == 1);
#endif
}
