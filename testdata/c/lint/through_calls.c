// Each half of the hand-over is in a function of its own.
//@ lint -> clean
//@ [NO_ACQUIRE] lint -> missing-acquire
//@ [NO_RELEASE] lint -> missing-release
//@ [NO_ACQUIRE NO_RELEASE] lint -> missing-acquire
#include "../../cases/orders.h"
#define APART __attribute__((noinline))

struct letter { char *text; atomic_uint flags; int length; };

APART void fill(struct letter *letter, char first) { letter->text[0] = first; }
APART void seal(struct letter *letter) { atomic_fetch_or_explicit(&letter->flags, 4, UNLESS(NO_RELEASE, REL)); } //~ NO_RELEASE
APART int is_sealed(struct letter *letter) { return atomic_load_explicit(&letter->flags, UNLESS(NO_ACQUIRE, ACQ)) & 4; } //~ NO_ACQUIRE
APART char first_of(struct letter *letter) { return letter->text[0]; }

void post(struct letter *letter) {
    fill(letter, 'a');
    seal(letter);
}

char open_letter(struct letter *letter) { return is_sealed(letter) ? first_of(letter) : 0; }
