// Runs two or three functions, each in a thread of its own, and waits for them.
#include <assert.h>
#include <pthread.h>

typedef void (*task)(void);

static void *run_task(void *function) {
    ((task)function)();
    return 0;
}

static void run3(task first, task second, task third) {
    pthread_t threads[3];
    task tasks[3] = {first, second, third};
    int count = third ? 3 : 2;
    for (int i = 0; i < count; i++) pthread_create(&threads[i], 0, run_task, (void *)tasks[i]);
    for (int i = 0; i < count; i++) pthread_join(threads[i], 0);
}

static void run2(task first, task second) { run3(first, second, 0); }
