/* What an observer provides, as a row of table.h. Only `start` is required. observers.h says when
 * each event comes. All of them may run inside malloc, and must leave errno alone. */
#ifndef PRELOAD_OBSERVERS_OBSERVER_H
#define PRELOAD_OBSERVERS_OBSERVER_H

#include "preload/observers/shared/events.h"

struct observer {
    /* `settings` outlives the process. After INTEREST_NONE it hears only of launches. */
    enum interest (*start)(const struct settings *settings);
    void (*loaded)(void);
    void (*exiting)(void);

    /* A wait, to be timed. */
    void (*wait_begin)(struct observed_wait *wait);
    void (*wait_lasts)(struct observed_wait *wait);
    void (*wait_end)(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns);
    void (*loop)(const struct observed_loop *loop);
    /* Inside a wait, and around a doubtful wait too. */
    void (*wait_blocks)(struct observed_wait *wait);
    void (*wait_unblocks)(const struct observed_wait *wait, enum outcome outcome);
    void (*cond_wait)(const struct call *call, struct mutex *mutex);
    void (*try_failed)(const struct call *call);

    /* With INTEREST_WAITS it hears of no acquisition, and of the releases of watched objects. */
    void (*acquired)(const struct call *call, bool may_give_up);
    void (*release_begin)(struct observed_release *release);
    void (*release_end)(struct observed_release *release);

    void (*initialised)(const struct call *call);
    void (*destroying)(const struct call *call);
    void (*destroyed)(const struct call *call);
    void (*renamed)(const void *object);

    void (*launch_begin)(struct observed_launch *launch);
    void (*launch_end)(const struct observed_launch *launch, pid_t child);
    void (*set_paused)(bool paused);
};

#endif
