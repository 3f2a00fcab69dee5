// A pool of connections, claimed by setting a bit in a word.
// shape: cas
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stddef.h>

enum { SIZE = 2 };

struct connection { int user; unsigned uses; };
struct pool { atomic_uint busy; struct connection connections[SIZE]; };

struct connection *pool_claim(struct pool *pool, int user) {
    unsigned busy = atomic_load_explicit(&pool->busy, memory_order_relaxed), index;
    do {
        for (index = 0; index < SIZE && (busy >> index & 1); index++) {}
        if (index == SIZE) return NULL;
    } while (!atomic_compare_exchange_weak_explicit(&pool->busy, &busy, busy | 1u << index, memory_order_acquire, memory_order_relaxed));
    struct connection *connection = &pool->connections[index];
    connection->user = user;
    connection->uses++;
    return connection;
}

void pool_return(struct pool *pool, struct connection *connection) {
    connection->user = 0;
    atomic_fetch_and_explicit(&pool->busy, ~(1u << (connection - pool->connections)), memory_order_release);
}

#ifndef LIB
#include "harness.h"

static struct pool pool;

static void client(void) {
    struct connection *connection = pool_claim(&pool, 7);
    assert(connection && connection->user == 7);
    pool_return(&pool, connection);
}

int main(void) {
    run2(client, client);
    assert(pool.connections[0].uses + pool.connections[1].uses == 2);
}
#endif
