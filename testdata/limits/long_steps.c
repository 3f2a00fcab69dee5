// A single step of this search looks at every earlier write, and at every fence.
//@ check --timeout 1 -> inconclusive
#include <pthread.h>
#include <stdatomic.h>
static atomic_int state;
static void *work(void *unused) {
  for (int i = 0; i < 50000; i++) {
    atomic_fetch_add(&state, 1);
    atomic_thread_fence(memory_order_seq_cst);
    atomic_store(&state, atomic_load(&state) & 1);
  }
  return unused;
}
int main(void) {
  pthread_t threads[4];
  for (int i = 0; i < 4; i++) pthread_create(&threads[i], 0, work, 0);
  for (int i = 0; i < 4; i++) pthread_join(threads[i], 0);
}
