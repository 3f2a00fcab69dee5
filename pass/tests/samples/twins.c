// Two functions with the same accesses: the rewriter must change one and leave the other.
#include <stdatomic.h>

#define TWIN(name)                                                                                 \
    TYPE name(_Atomic TYPE *x, TYPE old, TYPE new) {                                               \
        TYPE seen = atomic_load_explicit(x, memory_order_relaxed);                                 \
        atomic_store_explicit(x, new, memory_order_relaxed);                                       \
        seen += atomic_fetch_add_explicit(x, 1, memory_order_relaxed);                             \
        atomic_thread_fence(memory_order_acquire);                                                 \
        return seen + atomic_compare_exchange_strong_explicit(x, &old, new, memory_order_relaxed,  \
                                                              memory_order_relaxed);               \
    }

TWIN(first)
TWIN(second)
