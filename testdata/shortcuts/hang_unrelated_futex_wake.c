// If s runs before u, w times out for ever, while p wakes another futex.
//@ check -> hang|deadlock
#include "../cases/orders.h"
#include <time.h>
#include <unistd.h>
#include <linux/futex.h>
#include <sys/syscall.h>
atomic_int x, y, ready;

void *w(void *unused) {struct timespec d={1,0};while(!atomic_load(&ready))syscall(SYS_futex,&ready,FUTEX_WAIT,0,&d);return 0;}
void *p(void *unused) {while(!atomic_load(&ready)){syscall(SYS_futex,&y,FUTEX_WAKE,1,0);}return 0;}
void *s(void *unused) {if(atomic_load(&x))atomic_store(&ready,1);return 0;}
void *u(void *unused) {atomic_store(&x,1);return 0;}
int main(){IN_PARALLEL(w,p,s,u);}
