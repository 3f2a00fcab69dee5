/* Marks memory for fenceline's check of secrets. In any other build these do nothing.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef FENCELINE_H
#define FENCELINE_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
/* The calls stay in the module, however it is compiled, and no value is carried across one. */
#define FENCELINE_MARKER(name)                                                 \
    void name(const volatile void *data, size_t size);                         \
    __attribute__((weak, noinline, used)) void name(const volatile void *data, \
                                                    size_t size) {             \
        __asm__ volatile("" : : "r"(data), "r"(size) : "memory");              \
    }
#else
#define FENCELINE_MARKER(name) \
    static inline void name(const volatile void *data, size_t size) { (void)data, (void)size; }
#endif

/* What these bytes now hold is secret. */
FENCELINE_MARKER(fenceline_secret)
/* The attacker sees these bytes, now and from now on. */
FENCELINE_MARKER(fenceline_public)
/* What these bytes now hold may be known. */
FENCELINE_MARKER(fenceline_declassify)

#undef FENCELINE_MARKER

#ifdef __cplusplus
}
#endif
#endif
