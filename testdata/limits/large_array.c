// The words of a large block share their records and their places on the trail. Each still has its
// own history, and gets its own value back.
//@ check -> verified
//@ [EARLY] check -> data-race
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
enum { WORDS = 1024 };
long words[WORDS];
static atomic_int go, stage;

static void *fill(void *unused) {
  int byte = atomic_load_explicit(&go, memory_order_relaxed);
  for (int i = 0; i < WORDS; i++) assert(words[i] == (i == 700));
  memset(words, byte, sizeof words / 2);
  atomic_store_explicit(&stage, 1, memory_order_release);
  memset(words + WORDS / 2, byte + 1, sizeof words / 2);
  words[600] = 0;
  return unused;
}

int main(void) {
  words[700] = 1;
  pthread_t thread;
  pthread_create(&thread, 0, fill, 0);
  atomic_store_explicit(&go, 1, memory_order_relaxed);
  if (atomic_load_explicit(&stage, memory_order_acquire)) {
    assert(words[0] == words[WORDS / 2 - 1]);
#ifdef EARLY
    assert(words[601] != -1);
#endif
  }
  pthread_join(thread, 0);
}
