// If s runs before u, w times out for ever, while p signals another condition variable.
//@ check -> hang|deadlock
#include "../cases/orders.h"
#include <time.h>
#include <unistd.h>
pthread_cond_t c, c2;
pthread_mutex_t m;
atomic_int x, ready;

void *w(void *unused) {struct timespec d={1,0}; pthread_mutex_lock(&m); while(!atomic_load(&ready)) pthread_cond_timedwait(&c,&m,&d); pthread_mutex_unlock(&m); return 0;}
void *p(void *unused) {while(!atomic_load(&ready)){pthread_cond_signal(&c2);usleep(10);}return 0;}
void *s(void *unused) { if(atomic_load(&x))atomic_store(&ready,1); return 0;}
void *u(void *unused) {atomic_store(&x,1);return 0;}
int main(){IN_PARALLEL(w,p,s,u);}
