// A weak reference to a function that glibc has is not null. Portable code asks so whether threads are linked in.
//@ check -> verified
//@ native -> passes
#include <pthread.h>
#pragma weak pthread_cancel
pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
int count;
void *add(void *arg) {
    if (pthread_cancel) pthread_mutex_lock(&mutex);
    count++;
    if (pthread_cancel) pthread_mutex_unlock(&mutex);
    return 0;
}
int main(void) {
    pthread_t t;
    pthread_create(&t, 0, add, 0);
    add(0);
    pthread_join(t, 0);
    return !pthread_cancel;
}
