// Three weak compare-exchanges may all fail spuriously.
//@ check -> assertion
#include "../cases/orders.h"
atomic_int x;

void *p(void *unused) {for(int n=0;n<3;n++){int e=0;if(atomic_compare_exchange_weak(&x,&e,1))return 0;}assert(0);}
int main(){IN_PARALLEL(p);}
