#include "compat/futex.h"

#include "compat/cpu.h"
#include "compat/syscall.h"

#include <errno.h>
#include <linux/futex.h>
#include <pthread.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a 64-bit word starts with its low half");

static ALWAYS_INLINE int wait_in_kernel(const void *word, uint32_t expected,
                                        const struct deadline *deadline)
{
    if (deadline == NULL)
        return (int)-RAW_SYSCALL(SYS_futex, word, FUTEX_WAIT_PRIVATE, expected, NULL);
    if (deadline->clock == CLOCK_OF_TIMER) {
        const uint64_t ns = deadline_remaining_ns(deadline);
        const struct timespec span = timespec_of(ns);
        return (int)-RAW_SYSCALL(SYS_futex, word, FUTEX_WAIT_PRIVATE, expected, &span);
    }
    /* The kernel calls a time before 1970 invalid; glibc calls it past. */
    if (deadline->at.tv_sec < 0)
        return ETIMEDOUT;
    const int operation =
        FUTEX_WAIT_BITSET_PRIVATE | (deadline->clock == CLOCK_REALTIME ? FUTEX_CLOCK_REALTIME : 0);
    return (int)-RAW_SYSCALL(SYS_futex, word, operation, expected, &deadline->at, NULL,
                             FUTEX_BITSET_MATCH_ANY);
}

int futex_wait(const void *word, uint32_t expected, const struct deadline *deadline)
{
    return wait_in_kernel(word, expected, deadline);
}

int futex_wait_cancellable(const void *word, uint32_t expected, const struct deadline *deadline)
{
    int type = PTHREAD_CANCEL_DEFERRED;
    /* NOLINTNEXTLINE(cert-pos47-c,concurrency-*): only the system call runs in this state. */
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
    const int result = wait_in_kernel(word, expected, deadline);
    pthread_setcanceltype(type, NULL);
    return result;
}

int futex_wake(const void *word, int count)
{
    const long woken = RAW_SYSCALL(SYS_futex, word, FUTEX_WAKE_PRIVATE, count);
    return woken < 0 ? 0 : (int)woken;
}

int futex_compare(const void *word, uint32_t value)
{
    /* Requeueing nobody only compares. */
    const long result = RAW_SYSCALL(SYS_futex, word, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0, word, value);
    return result < 0 ? (int)-result : 0;
}
