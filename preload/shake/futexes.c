/* Futex calls: the program's, through syscall(), and those of lib/wait. A wake goes to the
 * scheduler's sleepers first, and then to the kernel's. */
#include "compat/sharing.h"
#include "compat/unwind/probe.h"
#include "preload/shake/points.h"
#include "preload/shake/seams.h"
#include "preload/shake/sleepers.h"

#include <linux/futex.h>
#include <stdarg.h>

static int wait_in_library(const void *word, uint32_t expected, const struct deadline *deadline,
                           bool is_cancellable)
{
    if (deadline != NULL && deadline->clock != CLOCK_OF_TIMER && !deadline_is_valid(deadline))
        return EINVAL;
    struct sleeper sleeper = {.wait = {.call = SHAKE_HELD_BACK,
                                       .object = word,
                                       .deadline = deadline,
                                       .is_cancellable = is_cancellable,
                                       .is_interruptible = true},
                              .bits = UINT32_MAX};
    return sleepers_wait_on_word(&sleeper, expected);
}

int SEAM(futex_wait)(const void *word, uint32_t expected, const struct deadline *deadline)
{
    return scheduler_self() != NULL ? wait_in_library(word, expected, deadline, false)
                                    : REAL(futex_wait)(word, expected, deadline);
}

int SEAM(futex_wait_cancellable)(const void *word, uint32_t expected,
                                 const struct deadline *deadline)
{
    return scheduler_self() != NULL ? wait_in_library(word, expected, deadline, true)
                                    : REAL(futex_wait_cancellable)(word, expected, deadline);
}

int SEAM(futex_wake)(const void *word, int count)
{
    const int woken = scheduler_is_on() ? (int)sleepers_wake(word, (uint32_t)count, UINT32_MAX) : 0;
    return woken < count ? woken + REAL(futex_wake)(word, count - woken) : woken;
}

static long make_unseen(const struct system_call *call)
{
    scheduler_step_out(SHAKE_FUTEX_WAIT, (const void *)call->arguments[0]);
    return system_call_make(call);
}

static long wait_on(const struct system_call *call, bool is_absolute, uint32_t bits)
{
    const long *const arguments = call->arguments;
    const struct timespec *const time = (const struct timespec *)arguments[3];
    const bool is_real_time = (arguments[1] & FUTEX_CLOCK_REALTIME) != 0;
    /* What is wrong is the kernel's to refuse. */
    if (scheduler_self() == NULL || bits == 0 || arguments[0] % 4 != 0 ||
        (is_real_time && !is_absolute) ||
        (time != NULL && (!probe_is_readable((uintptr_t)time, sizeof *time) || time->tv_sec < 0 ||
                          (uint64_t)time->tv_nsec >= SECOND)))
        return system_call_make(call);
    if (!(arguments[1] & FUTEX_PRIVATE_FLAG) && sharing_is_possible((const void *)arguments[0]))
        return make_unseen(call);

    struct sleeper sleeper = {.wait = {.call = SHAKE_FUTEX_WAIT,
                                       .object = (const void *)arguments[0],
                                       .is_interruptible = true,
                                       .may_end_unwoken = true},
                              .bits = bits};
    struct deadline deadline;
    if (time != NULL && is_absolute) {
        deadline = (struct deadline){is_real_time ? CLOCK_REALTIME : CLOCK_MONOTONIC, *time};
        sleeper.wait.deadline = &deadline;
    } else if (time != NULL) {
        wait_for_span(&sleeper.wait, &deadline, time);
    }
    const int error = sleepers_wait_on_word(&sleeper, (uint32_t)arguments[2]);
    if (error != 0)
        errno = error;
    return error != 0 ? -1 : 0;
}

static long wake(const struct system_call *call, uint32_t bits)
{
    /* The kernel wakes one even if it is asked for none. */
    const int count = (int)call->arguments[2] > 0 ? (int)call->arguments[2] : 1;
    const long woken = sleepers_wake((const void *)call->arguments[0], (uint32_t)count, bits);
    if (woken == count)
        return woken;
    struct system_call rest = *call;
    rest.arguments[2] = count - woken;
    const long result = system_call_make(&rest);
    return result < 0 ? result : woken + result;
}

/* For the rarer calls. A futex's waiters have to bear being woken for nothing. */
static long wake_everyone(const struct system_call *call, long second)
{
    const long result = system_call_make(call);
    if (result < 0)
        return result;
    return result + sleepers_wake((const void *)call->arguments[0], UINT32_MAX, UINT32_MAX) +
           (second != 0 ? sleepers_wake((const void *)second, UINT32_MAX, UINT32_MAX) : 0);
}

static long make(const struct system_call *call)
{
    const long *const arguments = call->arguments;
    if ((int)call->number != SYS_futex)
        return (int)call->number == NUMBER_FUTEX_WAKE ? wake_everyone(call, 0) : make_unseen(call);
    switch ((int)arguments[1] & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
        return wait_on(call, false, UINT32_MAX);
    case FUTEX_WAIT_BITSET:
        return wait_on(call, true, (uint32_t)arguments[5]);
    case FUTEX_WAKE:
        return wake(call, UINT32_MAX);
    case FUTEX_WAKE_BITSET:
        return wake(call, (uint32_t)arguments[5]);
    case FUTEX_REQUEUE:
    case FUTEX_CMP_REQUEUE:
        return wake_everyone(call, 0);
    case FUTEX_WAKE_OP:
        return wake_everyone(call, arguments[4]);
    default:
        return make_unseen(call);
    }
}

/* In place of libc's syscall(), below the observers. */
static long shaken_syscall(long number, ...)
{
    struct system_call call = {.next = NEXT(syscall), .number = number};
    va_list arguments;
    va_start(arguments, number);
    for (unsigned i = 0; i < sizeof call.arguments / sizeof *call.arguments; i++)
        call.arguments[i] = va_arg(arguments, long);
    va_end(arguments);
    return make(&call);
}

long SEAM(futex_call_observed)(const struct system_call *call)
{
    if (!scheduler_is_on())
        return REAL(futex_call_observed)(call);
    const int operation = (int)call->arguments[1] & FUTEX_CMD_MASK;
    const bool waits = (int)call->number == SYS_futex
                           ? operation == FUTEX_WAIT || operation == FUTEX_WAIT_BITSET
                           : (int)call->number != NUMBER_FUTEX_WAKE;
    const enum shake_call kind = waits ? SHAKE_FUTEX_WAIT : SHAKE_FUTEX_WAKE;
    struct system_call shaken = *call;
    shaken.next = shaken_syscall;
    point_before(kind, (const void *)call->arguments[0]);
    const long result = REAL(futex_call_observed)(&shaken);
    point_after(kind, (const void *)call->arguments[0]);
    return result;
}
