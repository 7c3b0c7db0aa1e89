/* The textbook's `await (condition)`: spins, then parks until somebody calls notify() with the same
 * key, normally the address of what changed.
 *
 *     WAIT_UNTIL(WAIT_GATE, &node->go, atomic_load(&node->go));
 *
 *     atomic_store(&node->go, true);
 *     notify(&node->go);
 *
 * A key is never dereferenced, so notify() may come after the store that frees its object. */
#ifndef LIB_WAIT_UNTIL_H
#define LIB_WAIT_UNTIL_H

#include "lib/wait/wait.h"

struct until {
    const void *key;
    const struct deadline *deadline;
    struct spin spin;
    uint32_t announced; /* the event count to sleep on, or 0 */
};

struct until until_begin(enum wait_kind kind, const void *key, const struct deadline *deadline);

/* The same for a thread that has done its spinning. */
static inline struct until until_begin_asleep(enum wait_kind kind, const void *key,
                                              const struct deadline *deadline)
{
    return (struct until){.key = key, .deadline = deadline, .spin = {.kind = kind}};
}

/* Waits a little or long, after which the condition must be tested again. Returns 0, or EINTR,
 * ETIMEDOUT or EINVAL. */
int until_pause(struct until *until);

static inline void until_met(struct until *until)
{
    spin_won(&until->spin);
}

#define WAIT_UNTIL(kind, key, condition)                     \
    do {                                                     \
        if (condition)                                       \
            break;                                           \
        struct until waiting = until_begin(kind, key, NULL); \
        do                                                   \
            until_pause(&waiting);                           \
        while (!(condition));                                \
        until_met(&waiting);                                 \
    } while (0)

/* Async-signal-safe, and no system call unless a thread with this key may be parked. */
void notify(const void *key);

/* Distinct keys for threads that wait for different values of one variable. */
static inline const void *key_for_value(const void *variable, uint32_t value)
{
    return (const void *)((uintptr_t)variable ^ (uintptr_t)value << 32);
}

#endif
