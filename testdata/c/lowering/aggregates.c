//@ levels: 0 1 2 3
//@ check -> verified
// Structs by value, unions, padding and bit-fields.
#include <assert.h>
#include <stdint.h>

struct padded { char tag; long value; };
struct floats { float x, y, z; };
struct large { int items[20]; };
struct __attribute__((packed)) packed { char tag; uint32_t value; };
struct flags { unsigned ready : 1, kind : 3; int delta : 5; uint64_t wide : 40; };

volatile int three = 3;
struct flags initial = {1, 5, -7, 0xabcdef0123};

#define CALLED __attribute__((noinline))
CALLED struct padded next(struct padded p) { return (struct padded){p.tag + 1, p.value * 2}; }
CALLED struct floats rotate(struct floats f) { return (struct floats){f.y, f.z, f.x}; }
CALLED struct large bump(struct large copy) {
    copy.items[three]++;
    return copy;
}

int main(void) {
    struct padded p;
    p.tag = three, p.value = -three;
    p = next(next(p));
    assert(p.tag == 5 && p.value == -12);
    struct floats f = rotate((struct floats){1, 2, three});
    assert(f.x == 2 && f.y == 3 && f.z == 1);

    struct large before = {{[3] = three, [19] = 9}}, after = bump(before);
    assert(before.items[3] == 3 && after.items[3] == 4 && after.items[19] == 9);

    volatile struct packed row[2] = {{1, 0x11223344}, {2, three}};
    assert(row[0].value == 0x11223344 && row[1].value == 3 && sizeof row == 10);
    volatile union { float real; uint32_t bits; uint8_t bytes[4]; } pun = {three};
    assert(pun.bits == 0x40400000 && pun.bytes[three] == 0x40);

    // Setting one bit-field reads the others, which are not yet initialised.
    volatile struct flags flags;
    flags.kind = three + 8;
    flags.delta = -three;
    assert(flags.kind == 3 && flags.delta == -3);
    initial.kind += three;
    assert(initial.ready && initial.kind == 0 && initial.delta == -7 && initial.wide == 0xabcdef0123);
}
