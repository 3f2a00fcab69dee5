// The stores that set a node up give nothing: the exchange that publishes the node does.
//@ lint -> clean
#include <stdatomic.h>

struct waiter {
    struct queue *queue;
    atomic_int is_writer;
};

struct queue {
    struct waiter *_Atomic tail;
    int id;
};

struct waiter *enqueue(struct queue *queue, struct waiter *me, int is_writer) {
    me->queue = queue;
    atomic_store_explicit(&me->is_writer, is_writer, memory_order_relaxed);
    return atomic_exchange_explicit(&queue->tail, me, memory_order_acq_rel);
}

struct queue *written_by(struct waiter *me) {
    return atomic_load_explicit(&me->is_writer, memory_order_relaxed) == 1 ? me->queue : 0;
}
