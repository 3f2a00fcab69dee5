// A pthread_t may be given again after a join, and glibc does so at once.
//@ check -> assertion
//@ native -> fails
#include <assert.h>
#include <pthread.h>
pthread_t owner;
void *first(void *arg) { owner = pthread_self(); return 0; }
void *second(void *arg) { assert(!pthread_equal(owner, pthread_self())); return 0; }
int main(void) {
    pthread_t t;
    pthread_create(&t, 0, first, 0);
    pthread_join(t, 0);
    pthread_create(&t, 0, second, 0);
    pthread_join(t, 0);
}
