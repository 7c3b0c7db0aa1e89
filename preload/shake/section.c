#include "preload/shake/section.h"

#include "compat/detectors/detector.h"
#include "compat/signals.h"
#include "compat/syscall.h"

#include <linux/futex.h>
#include <stdatomic.h>

enum {
    FREE,
    HELD,
    CONTENDED,
};

static _Atomic uint32_t word;

/* What a race detector sees of the scheduler is neither a race nor an order among threads. */
static const struct step unseen = {.kind = STEP_PRIVATE};

int kernel_wait(const void *futex, uint32_t expected, const struct timespec *span)
{
    return (int)-RAW_SYSCALL(SYS_futex, futex, FUTEX_WAIT_PRIVATE, expected, span);
}

void kernel_wake(const void *futex)
{
    RAW_SYSCALL(SYS_futex, futex, FUTEX_WAKE_PRIVATE, 1);
}

uint64_t section_block_signals(void)
{
    /* To block a fault, or a sandbox's SIGSYS, would make it fatal. */
    const uint64_t blocked = ~(signal_bit(SIGSEGV) | signal_bit(SIGBUS) | signal_bit(SIGSYS) |
                               signal_bit(SIGTRAP) | signal_bit(GLIBC_SIGSETXID));
    uint64_t mask = 0;
    RAW_SYSCALL(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, &mask, sizeof mask);
    if (detector != NULL)
        detector->begin(&unseen);
    return mask;
}

void section_restore_signals(uint64_t mask)
{
    if (detector != NULL)
        detector->end(&unseen, 0);
    RAW_SYSCALL(SYS_rt_sigprocmask, SIG_SETMASK, &mask, 0, sizeof mask);
}

void section_lock(void)
{
    /* Acquire: from section_unlock(). */
    if (!atomic_compare_exchange_strong(&word, &(uint32_t){FREE}, HELD))
        while (atomic_exchange(&word, CONTENDED) != FREE)
            kernel_wait(&word, CONTENDED, NULL);
}

void section_unlock(void)
{
    if (atomic_exchange(&word, FREE) == CONTENDED)
        kernel_wake(&word);
}

uint64_t section_enter(void)
{
    const uint64_t mask = section_block_signals();
    section_lock();
    return mask;
}

void section_leave(uint64_t mask)
{
    section_unlock();
    section_restore_signals(mask);
}

void section_forget(void)
{
    atomic_store(&word, FREE);
}
