// 5,000 sleeps of 1 ms take at least 5 s.
//@ check -> verified
#include "../cases/orders.h"
#include <time.h>
#include <unistd.h>
int data;
atomic_int ready;
static inline long ms(void){struct timespec t;clock_gettime(CLOCK_MONOTONIC,&t);return t.tv_sec*1000+t.tv_nsec/1000000;}
void *setter(void *unused) {data=1;atomic_store(&ready,1);return 0;}

void *w(void *unused) {long t=ms();int i;for(i=0;i<5000&&!atomic_load(&ready);i++)usleep(1000); if(i==5000)assert(ms()-t>=5000);return 0;}
int main(){IN_PARALLEL(w,setter);}
