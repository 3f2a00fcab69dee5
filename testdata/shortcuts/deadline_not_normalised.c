// After two sleeps tv_nsec exceeds a second, so the wait gives EINVAL.
//@ check -> assertion
#include "../cases/orders.h"
#include <errno.h>
#include <time.h>
#include <unistd.h>
pthread_cond_t c;
pthread_mutex_t m;
int data;
atomic_int ready;
void *setter(void *unused) {data=1;atomic_store(&ready,1);return 0;}

void *p(void *unused) {struct timespec d; while(!atomic_load(&ready))usleep(300000); clock_gettime(CLOCK_REALTIME,&d); d.tv_nsec+=500000000; pthread_mutex_lock(&m); int r=pthread_cond_timedwait(&c,&m,&d); pthread_mutex_unlock(&m); assert(r!=EINVAL);return 0;}
int main(){IN_PARALLEL(p,setter);}
