// Joining a detached thread gives EINVAL at once, and waits for nothing.
//@ check -> assertion|data-race|invalid-access
//@ [ATTRIBUTE] check -> assertion|data-race|invalid-access
//@ native -> fails
//@ [ATTRIBUTE] native -> fails
#include <assert.h>
#include <pthread.h>
#include <unistd.h>
int result;
void *worker(void *arg) {
    usleep(100000);
    result = 1;
    return 0;
}
int main(void) {
    pthread_t t;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
#ifdef ATTRIBUTE
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_create(&t, &attributes, worker, 0);
#else
    pthread_create(&t, &attributes, worker, 0);
    pthread_detach(t);
#endif
    pthread_join(t, 0);
    assert(result == 1);
}
