// The exit status tells of store buffering, so those four accesses stay. The count may be relaxed,
// though the program fails in some executions as it is.
//@ relax -> 1 edit
//@ relax --write -> passes
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
static atomic_int x, y, runs;
static int saw_x, saw_y;
static void *other(void *unused) { atomic_store(&y, 1); saw_x = atomic_load(&x); return unused; }
int main(void) {
    pthread_t t;
    pthread_create(&t, NULL, other, NULL);
    atomic_store(&x, 1);
    saw_y = atomic_load(&y);
    pthread_join(t, NULL);
    atomic_fetch_add(&runs, 1);
    exit(2 * saw_x + saw_y);
}
