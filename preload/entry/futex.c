/* The futex calls that a program makes through syscall(), as waits and releases. Any address may be
 * invalid, so none is read. */
#include "compat/unwind/probe.h"
#include "preload/entry/blocking.h"
#include "preload/entry/syscall.h"

#include <errno.h>
#include <linux/futex.h>

/* What older headers lack. */
enum {
    LOCK_PI2 = 13
};
struct vector_entry {
    uint64_t value;
    uint64_t address;
    uint32_t flags;
    uint32_t reserved;
};

static struct call call_on(const struct system_call *call, long address)
{
    return (struct call){OPERATION_FUTEX, (void *)address, call->site, "kernel"};
}

static long block(const void *call, enum outcome *outcome)
{
    const long result = system_call_make(call);
    if (result >= 0)
        *outcome = OUTCOME_SERVED;
    else if (errno == ETIMEDOUT)
        *outcome = OUTCOME_TIMED_OUT;
    else
        *outcome = errno == EINTR ? OUTCOME_INTERRUPTED : OUTCOME_NO_WAIT;
    return result;
}

static long wait_on(const struct system_call *call, long address, uint32_t operation,
                    uint32_t value, long timeout)
{
    /* The observers' tables give the lowest addresses meanings of their own. */
    if ((uintptr_t)address < SMALLEST_PAGE)
        return system_call_make(call);
    const struct call futex = call_on(call, address);
    struct observed_wait wait = {
        .call = &futex, .timed = timeout != 0, .futex_operation = operation, .futex_value = value};
    return blocking_wait(&wait, block, call);
}

static long wake(const struct system_call *call, const long *addresses, unsigned count)
{
    struct call futexes[2];
    struct observed_release releases[2];
    unsigned begun = 0;
    for (unsigned i = 0; i < count; i++) {
        futexes[begun] = call_on(call, addresses[i]);
        if (!observe_finds_waiters(futexes[begun].object))
            continue;
        releases[begun] = (struct observed_release){.call = &futexes[begun]};
        observe_release_begin(&releases[begun++]);
    }
    const long result = system_call_make(call);
    while (begun > 0)
        observe_release_end(&releases[--begun]);
    return result;
}

/* The wait is put down to the first of its futexes. */
static long wait_on_vector(const struct system_call *call)
{
    const uintptr_t vector = (uintptr_t)call->arguments[0];
    if ((uint32_t)call->arguments[1] == 0 || vector % _Alignof(struct vector_entry) != 0 ||
        !probe_is_readable(vector, sizeof(struct vector_entry)))
        return system_call_make(call);
    const struct vector_entry first = *(const struct vector_entry *)vector;
    return wait_on(call, (long)first.address,
                   FUTEX_WAIT_BITSET | (first.flags & FUTEX_PRIVATE_FLAG), (uint32_t)first.value,
                   call->arguments[3]);
}

static long multiplexed(const struct system_call *call)
{
    const long *const arguments = call->arguments;
    const uint32_t operation = (uint32_t)arguments[1];
    switch (operation & (uint32_t)FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
    case FUTEX_WAIT_BITSET:
    case FUTEX_WAIT_REQUEUE_PI:
        return wait_on(call, arguments[0], operation, (uint32_t)arguments[2], arguments[3]);
    case FUTEX_LOCK_PI:
    case LOCK_PI2:
        return wait_on(call, arguments[0], operation, 0, arguments[3]);
    case FUTEX_WAKE:
    case FUTEX_WAKE_BITSET:
    case FUTEX_UNLOCK_PI:
    /* A waiter that is moved to another futex stays on the books of its first. */
    case FUTEX_REQUEUE:
    case FUTEX_CMP_REQUEUE:
    case FUTEX_CMP_REQUEUE_PI:
        return wake(call, arguments, 1);
    case FUTEX_WAKE_OP:
        return wake(call, (const long[]){arguments[0], arguments[4]},
                    arguments[0] == arguments[4] ? 1 : 2);
    default:
        return system_call_make(call);
    }
}

long futex_call_observed(const struct system_call *call)
{
    const long *const arguments = call->arguments;
    switch ((int)call->number) {
    case NUMBER_FUTEX_WAITV:
        return wait_on_vector(call);
    case NUMBER_FUTEX_WAKE:
        return wake(call, arguments, 1);
    case NUMBER_FUTEX_WAIT:
        return wait_on(call, arguments[0],
                       FUTEX_WAIT_BITSET | ((uint32_t)arguments[3] & FUTEX_PRIVATE_FLAG),
                       (uint32_t)arguments[1], arguments[4]);
    default:
        return multiplexed(call);
    }
}
