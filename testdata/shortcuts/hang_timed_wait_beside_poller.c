// a and b deadlock on m2 and m3, beside a timed wait and a poller that share the mutex m.
//@ check -> deadlock|hang
#include "../cases/orders.h"
#include <time.h>
#include <unistd.h>
pthread_cond_t c;
pthread_mutex_t m, m2, m3;
int flag;

void *w(void *unused) {struct timespec d={1,0}; pthread_mutex_lock(&m); while(!flag) pthread_cond_timedwait(&c,&m,&d); pthread_mutex_unlock(&m); return 0;}
void *a(void *unused) {pthread_mutex_lock(&m2);pthread_mutex_lock(&m3);pthread_mutex_unlock(&m3);pthread_mutex_unlock(&m2);pthread_mutex_lock(&m);flag=1;pthread_cond_broadcast(&c);pthread_mutex_unlock(&m);return 0;}
void *b(void *unused) {pthread_mutex_lock(&m3);pthread_mutex_lock(&m2);pthread_mutex_unlock(&m2);pthread_mutex_unlock(&m3);return 0;}
void *p(void *unused) {for(;;){pthread_mutex_lock(&m);int f=flag;pthread_mutex_unlock(&m);if(f)break;usleep(10);}return 0;}
int main(){IN_PARALLEL(w,p,a,b);}
