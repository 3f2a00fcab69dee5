// A spin of 200 x 1,000 tries gives up, and reads unsynchronised.
//@ check -> data-race|assertion
#include "../cases/orders.h"
#include <sched.h>
#define PAUSE __builtin_ia32_pause()
int data;
atomic_int ready;
void *setter(void *unused) {data=1;atomic_store(&ready,1);return 0;}

void *w(void *unused) {for(int j=0;j<200;j++){for(int i=0;i<1000;i++){if(atomic_load(&ready))goto o;PAUSE;} sched_yield();} o: assert(data==1);return 0;}
int main(){IN_PARALLEL(w,setter);}
