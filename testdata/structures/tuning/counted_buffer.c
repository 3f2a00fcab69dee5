// A shared buffer whose last owner frees it behind an acquire fence.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct buffer { atomic_int owners; size_t length; char *bytes; };

struct buffer *buffer_new(const char *bytes, size_t length) {
    struct buffer *buffer = malloc(sizeof *buffer);
    atomic_init(&buffer->owners, 1);
    buffer->length = length;
    buffer->bytes = memcpy(malloc(length), bytes, length);
    return buffer;
}

void buffer_retain(struct buffer *buffer) { atomic_fetch_add_explicit(&buffer->owners, 1, memory_order_relaxed); }
char buffer_at(const struct buffer *buffer, size_t i) { return i < buffer->length ? buffer->bytes[i] : 0; }

void buffer_release(struct buffer *buffer) {
    if (atomic_fetch_sub_explicit(&buffer->owners, 1, memory_order_release) != 1) return;
    atomic_thread_fence(memory_order_acquire);
    free(buffer->bytes);
    free(buffer);
}

#ifndef LIB
#include "harness.h"

static struct buffer *shared;

static void user(void) { assert(buffer_at(shared, 1) == 'b'); buffer_release(shared); }

int main(void) { shared = buffer_new("ab", 2); buffer_retain(shared); run2(user, user); }
#endif
