// Linux keys a private wait and a shared wake differently, so they never meet.
//@ check -> deadlock
//@ [SAME] check -> verified
//@ native -> hangs
//@ [SAME] native -> passes
#include <linux/futex.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <unistd.h>
#ifdef SAME
#define WAKE FUTEX_WAKE_PRIVATE
#else
#define WAKE FUTEX_WAKE
#endif
atomic_int gate;
void *opener(void *arg) {
    usleep(100000);
    gate = 1;
    syscall(SYS_futex, &gate, WAKE, 1, 0, 0, 0);
    return 0;
}
int main(void) {
    pthread_t t;
    pthread_create(&t, 0, opener, 0);
    while (!gate) syscall(SYS_futex, &gate, FUTEX_WAIT_PRIVATE, 0, 0, 0, 0);
    pthread_join(t, 0);
}
