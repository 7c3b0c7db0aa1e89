/* Counts the threads inside a condvar or barrier, so that destroy can wait for those that were
 * released but have not run yet. Threads of a process that forked this one do not count. */
#ifndef LIB_WAIT_VISITORS_H
#define LIB_WAIT_VISITORS_H

#include <stdatomic.h>
#include <stdint.h>

/* Returns how many were inside already. */
uint32_t visitors_enter(_Atomic uint64_t *visitors);

/* The caller's last access to the object. */
void visitors_leave(_Atomic uint64_t *visitors);

uint32_t visitors_count(const _Atomic uint64_t *visitors);
void visitors_drain(_Atomic uint64_t *visitors);

#endif
