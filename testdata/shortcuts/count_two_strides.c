// One round that adds 2 and two that add 3 make 8, which neither stride reaches alone.
//@ check -> assertion
#include "../cases/orders.h"
#include <sched.h>
atomic_int x, ready;

void *w(void *unused) {unsigned long n=0; while(!atomic_load(&ready)){ if(atomic_load(&x)){n+=3; assert(n!=8);} else {n+=2; sched_yield();} } return 0;}
void *s(void *unused) {atomic_store(&x,1);atomic_store(&ready,1);return 0;}
int main(){IN_PARALLEL(w,s);}
