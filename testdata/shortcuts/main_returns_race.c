// main reads data before the join, and returns it.
//@ check -> data-race
#include "../cases/orders.h"
int data;
atomic_int ready;
void *setter(void *unused) {data=1;atomic_store(&ready,1);return 0;}

int main(){pthread_t t;pthread_create(&t,0,setter,0);int r=data;pthread_join(t,0);return r;}
