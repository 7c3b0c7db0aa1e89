#include "compat/futex.h"

#include "compat/cpu.h"
#include "compat/syscall.h"

#include <errno.h>
#include <linux/futex.h>
#include <pthread.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a 64-bit word starts with its low half");

static ALWAYS_INLINE int wait_in_kernel(const void *word, uint32_t expected, uint32_t channels,
                                        const struct deadline *deadline)
{
    int operation = FUTEX_WAIT_BITSET_PRIVATE;
    const struct timespec *at = NULL;
    if (deadline != NULL) {
        /* The kernel calls a time before 1970 invalid; glibc calls it past. */
        if (deadline->at.tv_sec < 0)
            return ETIMEDOUT;
        if (deadline->clock == CLOCK_REALTIME)
            operation |= FUTEX_CLOCK_REALTIME;
        at = &deadline->at;
    }
    return (int)-RAW_SYSCALL(SYS_futex, word, operation, expected, at, NULL, channels);
}

int futex_wait(const void *word, uint32_t expected, uint32_t channels,
               const struct deadline *deadline)
{
    return wait_in_kernel(word, expected, channels, deadline);
}

int futex_wait_cancellable(const void *word, uint32_t expected, uint32_t channels,
                           const struct deadline *deadline)
{
    int type = PTHREAD_CANCEL_DEFERRED;
    /* NOLINTNEXTLINE(cert-pos47-c,concurrency-*): only the system call runs in this state. */
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
    const int result = wait_in_kernel(word, expected, channels, deadline);
    pthread_setcanceltype(type, NULL);
    return result;
}

int futex_wake(const void *word, int count, uint32_t channels)
{
    const int operation =
        channels == FUTEX_ALL_CHANNELS ? FUTEX_WAKE_PRIVATE : FUTEX_WAKE_BITSET_PRIVATE;
    const long woken = RAW_SYSCALL(SYS_futex, word, operation, count, NULL, NULL, channels);
    return woken < 0 ? 0 : (int)woken;
}

int futex_compare(const void *word, uint32_t value)
{
    /* Requeueing nobody only compares. */
    const long result = RAW_SYSCALL(SYS_futex, word, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0, word, value);
    return result < 0 ? (int)-result : 0;
}

bool futex_move(const void *from, const void *to, int count)
{
    return RAW_SYSCALL(SYS_futex, from, FUTEX_REQUEUE_PRIVATE, 0, count, to) >= 0;
}
