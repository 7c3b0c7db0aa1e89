/* Counts the threads inside a condvar or barrier, so that destroy can wait for those that were
 * released but have not run yet. Threads of a process that forked this one do not count. */
#ifndef LIB_WAIT_VISITORS_H
#define LIB_WAIT_VISITORS_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* Returns how many were inside already. */
uint32_t visitors_enter(_Atomic uint64_t *visitors);

/* The caller's last access to the object. */
void visitors_leave(_Atomic uint64_t *visitors);

/* The count is in the low half. If that is zero, so is visitors_count(). */
static inline bool visitors_are_absent(const _Atomic uint64_t *visitors)
{
    /* Acquire: from visitors_leave(). */
    return (uint32_t)atomic_load_explicit(visitors, memory_order_acquire) == 0;
}

uint32_t visitors_count(const _Atomic uint64_t *visitors);
void visitors_drain(_Atomic uint64_t *visitors);

#endif
