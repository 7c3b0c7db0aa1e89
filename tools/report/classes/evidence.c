#include "tools/report/classes/evidence.h"

#include <linux/futex.h>

enum {
    HELD_WITH_WAITERS = 2
};

static uint32_t command_of(const struct wait *wait)
{
    return wait->object->futex_operation & (uint32_t)FUTEX_CMD_MASK;
}

bool waiters_wake(const struct wait *wait)
{
    const struct profile_object *const object = wait->object;
    return object->wakes_by_waiters && object->wakes_by_waiters >= object->wakes / 2;
}

bool is_like_mutex(const struct wait *wait)
{
    return wait->object->futex_value == HELD_WITH_WAITERS && command_of(wait) == FUTEX_WAIT &&
           (!wait->object->wakes || waiters_wake(wait));
}
