// Clocks, memory maps, signal set-up, descriptors, attributes, and what the machine says of itself.
//@ check -> verified
//@ [USES_UNMAPPED] check -> use-after-free
//@ [USES_UNMAPPED] native -> fails
//@ [UNMAPS_PART] check -> inconclusive
//@ [PROTECTS] check -> inconclusive
//@ [OPENS_FILE] check -> inconclusive
//@ [WRITES_FILE] check -> inconclusive
#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#define FAILS(call, error) assert((long)(call) == -1 && errno == (error))

void clocks(void) {
    struct timespec start, now;
    struct timeval day;
    assert(!clock_gettime(CLOCK_MONOTONIC, &start) && !sleep(1) && !usleep(500000));
    assert(!nanosleep(&(struct timespec){0, 500000000}, NULL) && !gettimeofday(&day, NULL));
    assert(day.tv_sec >= start.tv_sec + 2);
    start.tv_sec += 3;
    assert(!clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &start, NULL));
    assert(timespec_get(&now, TIME_UTC) == TIME_UTC && now.tv_sec >= start.tv_sec);
    FAILS(clock_gettime(99, &now), EINVAL);
    FAILS(nanosleep(&(struct timespec){0, 1000000000}, NULL), EINVAL);
    assert(clock_nanosleep(CLOCK_MONOTONIC, 0, &(struct timespec){-1}, NULL) == EINVAL);
}

void maps(void) {
    volatile char *pages = mmap(NULL, 5000, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert((long)pages % sysconf(_SC_PAGESIZE) == 0 && !pages[8191]);
    FAILS(mmap(NULL, 0, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), EINVAL);
    FAILS(munmap((char *)pages + 1, 1), EINVAL);
#if defined UNMAPS_PART
    munmap((char *)pages, 4096);
#elif defined PROTECTS
    mprotect((char *)pages, 4096, PROT_NONE);
#endif
    assert(!munmap((char *)pages, 5000));
#ifdef USES_UNMAPPED
    pages[0] = 1;
#endif
}

void handler(int number) {}

void signals(void) {
    struct sigaction old;
    stack_t stack;
    sigset_t set;
    assert(signal(SIGINT, handler) == SIG_DFL && !sigaction(SIGINT, NULL, &old) && old.sa_handler == handler);
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_NODEFER};
    assert(!sigaddset(&action.sa_mask, SIGHUP) && !sigaction(SIGSEGV, &action, &old) && old.sa_handler == SIG_DFL);
    assert(!sigaction(SIGSEGV, NULL, &old) && old.sa_flags & SA_NODEFER && sigismember(&old.sa_mask, SIGHUP));
    FAILS(signal(SIGKILL, handler), EINVAL);
    FAILS(sigaction(65, NULL, &old), EINVAL);
    assert(!sigaltstack(NULL, &stack) && stack.ss_flags == SS_DISABLE);
    assert(!sigemptyset(&set) && !sigaddset(&set, SIGINT) && sigismember(&set, SIGINT) && !sigismember(&set, SIGHUP));
    assert(!pthread_sigmask(SIG_BLOCK, &set, NULL) && pthread_sigmask(9, &set, NULL) == EINVAL);
    assert(!sigfillset(&set) && !sigdelset(&set, SIGINT) && !sigprocmask(SIG_UNBLOCK, &set, NULL));
}

void descriptors(void) {
    struct pollfd polled[] = {{0}, {1, POLLOUT}, {-1, POLLIN}};
    assert(poll(polled, 3, 0) == 1 && !polled[0].revents && polled[1].revents == POLLOUT);
    assert(write(1, "ab", 2) == 2 && writev(2, (struct iovec[]){{"a", 1}, {"bc", 2}}, 2) == 3);
    char path[2];
    assert(getcwd(path, 2) == path && *path == '/' && !getcwd(path, 1) && errno == ERANGE);
    assert(!isatty(1) && errno == ENOTTY);
    FAILS(open("/proc/self/none", O_RDONLY), ENOENT);
#if defined OPENS_FILE
    open("input.txt", O_RDONLY);
#elif defined WRITES_FILE
    write(3, "a", 1);
#endif
}

void *other(void *main_bytes) {
    long bytes;
    sigset_t mask;
    assert(!pthread_sigmask(SIG_BLOCK, NULL, &mask) && sigismember(&mask, SIGINT) && !sigismember(&mask, SIGHUP));
    assert(gettid() != getpid() && gettid() == syscall(SYS_gettid));
    assert(syscall(SYS_getrandom, &bytes, sizeof bytes, 0) == sizeof bytes && bytes != *(long *)main_bytes);
    return NULL;
}

void threads(void) {
    pthread_attr_t attributes;
    pthread_t thread;
    size_t size;
    void *stack;
    int state;
    static long bytes;
    assert(gettid() == getpid() && getrandom(&bytes, sizeof bytes, 0) == sizeof bytes);
    FAILS(getrandom(&bytes, 1, 64), EINVAL);
    assert(!pthread_getattr_np(pthread_self(), &attributes) && !pthread_attr_getstack(&attributes, &stack, &size) && size);
    assert(!pthread_attr_init(&attributes) && pthread_attr_setstacksize(&attributes, 1) == EINVAL);
    assert(pthread_attr_setdetachstate(&attributes, 5) == EINVAL);
    assert(!pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED));
    assert(!pthread_attr_getdetachstate(&attributes, &state) && state == PTHREAD_CREATE_DETACHED);
    assert(pthread_setname_np(pthread_self(), "a name that is too long") == ERANGE);
    assert(pthread_attr_setscope(&attributes, PTHREAD_SCOPE_PROCESS) == ENOTSUP);
    assert(!pthread_create(&thread, &attributes, other, &bytes));
}

int main(void) {
    cpu_set_t cores;
    assert(!sched_getaffinity(0, sizeof cores, &cores) && CPU_COUNT(&cores) <= sysconf(_SC_NPROCESSORS_ONLN));
    FAILS(sched_getaffinity(0, 1, &cores), EINVAL);
    assert(getauxval(AT_PAGESZ) == getpagesize() && !getenv("HOME") && !*environ && !dlsym(RTLD_DEFAULT, "f"));
    clocks();
    maps();
    signals();
    descriptors();
    threads();
}
