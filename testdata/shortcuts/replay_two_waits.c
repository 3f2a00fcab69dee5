// A bounded wait gives up, and a second one on the same flag succeeds.
//@ check -> assertion
#include "../cases/orders.h"
int data, flag;
atomic_int ready;
void *setter(void *unused) {data=1;atomic_store(&ready,1);return 0;}

static int wt(atomic_int*a){for(int n=0;n<3;n++){if(atomic_load(a))return 1;}return 0;}
void *p(void *unused) {if(!wt(&ready)){flag=1;if(wt(&ready))assert(0);}return 0;}
int main(){IN_PARALLEL(p,setter);}
