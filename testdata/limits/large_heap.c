// A heap near the limit, which a second thread fills. Each of its words has a record, and is saved.
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
static void *fill(void *heap) { return memset(heap, 1, 200 << 20); }
int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, fill, malloc(200 << 20));
  pthread_join(thread, 0);
}
