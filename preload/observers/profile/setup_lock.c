#include "preload/observers/profile/setup_lock.h"

#include "compat/fork.h"
#include "compat/syscall.h"

#include <limits.h>
#include <linux/futex.h>
#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>

/* The holder's fork epoch. Any other value means free. */
static _Atomic uint32_t word;

uint64_t setup_lock(void)
{
    /* A sandbox may answer system calls from a SIGSYS handler; blocking that would be fatal. */
    const uint64_t blocked = ~(UINT64_C(1) << (SIGSYS - 1));
    uint64_t signals = 0;
    RAW_SYSCALL(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, &signals, sizeof signals);
    const uint32_t held = fork_epoch();
    while (atomic_exchange_explicit(&word, held, memory_order_acquire) == held)
        RAW_SYSCALL(SYS_futex, &word, FUTEX_WAIT_PRIVATE, held, NULL);
    return signals;
}

void setup_unlock(uint64_t signals)
{
    atomic_store_explicit(&word, 0, memory_order_release);
    RAW_SYSCALL(SYS_futex, &word, FUTEX_WAKE_PRIVATE, INT_MAX);
    RAW_SYSCALL(SYS_rt_sigprocmask, SIG_SETMASK, &signals, 0, sizeof signals);
}
