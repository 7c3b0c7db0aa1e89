/* Comes before every explored file, and hands the explorer what compat/ defines inline. */
#ifndef TESTS_EXPLORER_SHADOW_H
#define TESTS_EXPLORER_SHADOW_H

#include "compat/cpu.h"
#include "compat/thread.h"

void explored_relax(void);
pid_t explored_thread_id(void);
bool explored_thread_is_alone(void);

#define cpu_relax explored_relax
#define thread_id explored_thread_id
#define thread_is_alone explored_thread_is_alone

/* The scheduler swaps this section's contents when it changes threads. */
#undef THREAD_LOCAL
#define THREAD_LOCAL __attribute__((section("explored_locals")))

#endif
