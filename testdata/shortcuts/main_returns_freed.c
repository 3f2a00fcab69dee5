// main returns a value that it reads from a freed block.
//@ check -> use-after-free
#include "../cases/orders.h"

int *volatile p;void *f(void *unused) {free(p);return 0;}
int main(){p=calloc(1,4);IN_PARALLEL(f);return *p;}
