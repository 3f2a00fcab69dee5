// A small heap, whose history is large: each round saves every word, as all differ.
#include <stdatomic.h>
static atomic_int rounds;
long words[100000];
int main(void) {
  for (long round = 0; round < 500; round++) {
    for (long i = 0; i < 100000; i++) words[i] += i + round;
    atomic_fetch_add(&rounds, 1);
  }
}
