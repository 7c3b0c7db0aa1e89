/* Comes before every explored file, and hands the explorer what compat/ defines inline. */
#ifndef TESTS_EXPLORER_SHADOW_H
#define TESTS_EXPLORER_SHADOW_H

#include "compat/cpu.h"
#include "compat/thread.h"

#include <stdatomic.h>

void explored_relax(void);
bool explored_spurious_failure(void);
pid_t explored_thread_id(void);
bool explored_thread_is_alone(void);

#define cpu_relax explored_relax
#define thread_id explored_thread_id
#define thread_is_alone explored_thread_is_alone

/* Clang's instrumentation does not tell a weak compare-exchange from a strong one. */
#undef atomic_compare_exchange_weak_explicit
#define atomic_compare_exchange_weak_explicit(atomic, expected, desired, order, failure_order) \
    (explored_spurious_failure()                                                               \
         ? (*(expected) = atomic_load_explicit(atomic, failure_order), false)                  \
         : atomic_compare_exchange_strong_explicit(atomic, expected, desired, order,           \
                                                   failure_order))
#undef atomic_compare_exchange_weak
#define atomic_compare_exchange_weak(atomic, expected, desired)                            \
    atomic_compare_exchange_weak_explicit(atomic, expected, desired, memory_order_seq_cst, \
                                          memory_order_seq_cst)

/* The scheduler swaps this section's contents when it changes threads. */
#undef THREAD_LOCAL
#define THREAD_LOCAL __attribute__((section("explored_locals")))

#endif
