/* The lock that dl_iterate_phdr() takes, which finding a module needs before glibc 2.35. An
 * observer may run anywhere, and the program must never hang for that: so the lock is taken
 * beforehand, with limited patience and with signals blocked, and is freed in a child that was
 * forked meanwhile. */
#ifndef COMPAT_UNWIND_LOADER_LOCK_H
#define COMPAT_UNWIND_LOADER_LOCK_H

#include <link.h>
#include <stdbool.h>
#include <stdint.h>

/* At start-up, with glibc's function. Without this, or if it finds no lock, the rest do nothing. */
void loader_lock_start(__typeof__(dl_iterate_phdr) *iterate);

/* May allocate, so it is for a constructor. */
void loader_lock_install_handler(void);

/* False if the holder keeps it: it may be stopped, wait for this thread, or be lost in a fork. */
bool loader_lock_take(uint64_t *signals);
void loader_lock_give(uint64_t signals);

#endif
