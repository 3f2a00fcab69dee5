// After four sleeps the time that is left is negative, so nanosleep gives EINVAL.
//@ check -> assertion
#include "../cases/orders.h"
#include <time.h>
#include <unistd.h>
int data;
atomic_int ready;
void *setter(void *unused) {data=1;atomic_store(&ready,1);return 0;}

void *p(void *unused) {long t=time(0); while(!atomic_load(&ready))sleep(1); struct timespec d={3-(time(0)-t),0}; assert(nanosleep(&d,0)==0);return 0;}
int main(){IN_PARALLEL(p,setter);}
