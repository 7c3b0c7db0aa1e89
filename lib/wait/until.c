/* A table of event counts. Keys that share one wake each other for nothing, which is harmless. */
#include "lib/wait/until.h"

#include "compat/hash.h"

#include <errno.h>
#include <stdatomic.h>

#define EVENT_BITS 12
/* Set by a thread about to park. Adding 1 clears it and counts the event. */
#define SLEEPERS 1U

static _Atomic uint32_t events[1 << EVENT_BITS];

static _Atomic uint32_t *event_for(const void *key)
{
    return &events[hash_slot((uintptr_t)key, EVENT_BITS)];
}

struct until until_begin(enum wait_kind kind, const void *key, const struct deadline *deadline)
{
    return (struct until){.key = key, .deadline = deadline, .spin = spin_begin(kind, deadline)};
}

int until_pause(struct until *until)
{
    if (spin_again(&until->spin))
        return 0;

    _Atomic uint32_t *const event = event_for(until->key);
    if (until->announced == 0) {
        until->announced =
            atomic_fetch_or_explicit(event, SLEEPERS, memory_order_relaxed) | SLEEPERS;
        /* With the fence in notify(): either it sees SLEEPERS or the next test sees its change. */
        atomic_thread_fence(memory_order_seq_cst);
        return 0;
    }
    const int result = park(until->spin.kind, event, until->announced, until->deadline);
    until->announced = 0;
    return result == EAGAIN ? 0 : result;
}

void notify(const void *key)
{
    _Atomic uint32_t *const event = event_for(key);
    atomic_thread_fence(memory_order_seq_cst);
    uint32_t count = atomic_load_explicit(event, memory_order_relaxed);
    if ((count & SLEEPERS) == 0)
        return;
    /* If this fails, another notifier has counted an event since. */
    atomic_compare_exchange_strong_explicit(event, &count, count + 1, memory_order_relaxed,
                                            memory_order_relaxed);
    unpark(event, FUTEX_EVERYONE);
}
