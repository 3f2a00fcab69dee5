// A thread runs on any core that its affinity allows, and may move at any time.
//@ check -> verified
//@ [SAME_CORE] check -> data-race
//@ [STAYS] check -> assertion
//@ also: -m32
#define _GNU_SOURCE
#include "../../cases/orders.h"
#include <errno.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

int hits[CPU_SETSIZE];

void *hit(void *expected) {
    unsigned core;
    assert(!syscall(SYS_getcpu, &core, NULL, NULL) && core == (uintptr_t)expected);
    hits[sched_getcpu()]++;
    return NULL;
}

cpu_set_t only(uintptr_t core) {
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(core, &set);
    return set;
}

int main(void) {
#ifdef STAYS
    assert(sched_getcpu() == sched_getcpu());
#endif
    cpu_set_t allowed, set;
    uintptr_t cores[2];
    sched_getaffinity(0, sizeof allowed, &allowed);
    if (CPU_COUNT(&allowed) < 2) return 0;
    for (int core = 0, found = 0; found < 2; core++)
        if (CPU_ISSET(core, &allowed)) cores[found++] = core;
#ifdef SAME_CORE
    cores[1] = cores[0];
#endif
    CPU_ZERO(&set);
    assert(sched_setaffinity(0, sizeof set, &set) == -1 && errno == EINVAL);

    pthread_t heir, pinned;
    pthread_attr_t attributes;
    set = only(cores[0]);
    assert(!pthread_setaffinity_np(pthread_self(), sizeof set, &set));
    assert(!sched_getaffinity(gettid(), sizeof allowed, &allowed) && CPU_EQUAL(&set, &allowed));
    pthread_create(&heir, NULL, hit, (void *)cores[0]);
    set = only(cores[1]);
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof set, &set);
    pthread_create(&pinned, &attributes, hit, (void *)cores[1]);
    pthread_join(heir, NULL);
    pthread_join(pinned, NULL);
}
