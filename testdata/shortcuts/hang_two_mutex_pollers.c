// If s runs before u, nothing sets flag, and two threads poll it under one mutex for ever.
//@ check -> hang|deadlock
#include "../cases/orders.h"
#include <unistd.h>
pthread_mutex_t m;
int flag;
atomic_int x;

void *w(void *unused) {pthread_mutex_lock(&m);while(!flag){pthread_mutex_unlock(&m);usleep(10);pthread_mutex_lock(&m);}pthread_mutex_unlock(&m);return 0;}
void *p(void *unused) {for(;;){pthread_mutex_lock(&m);int f=flag;pthread_mutex_unlock(&m);if(f)break;usleep(10);}return 0;}
void *s(void *unused) { if(atomic_load(&x)){pthread_mutex_lock(&m);flag=1;pthread_mutex_unlock(&m);} return 0;}
void *u(void *unused) {atomic_store(&x,1);return 0;}
int main(){IN_PARALLEL(w,p,s,u);}
