#include "preload/shake/sleepers.h"

#include "compat/cancel.h"
#include "compat/fork.h"
#include "compat/futex.h"
#include "preload/shake/journal.h"
#include "preload/shake/scheduler.h"
#include "preload/shake/seams.h"
#include "preload/shake/section.h"
#include "preload/shake/stall.h"
#include "preload/shake/strategy.h"

#include <errno.h>

/* Oldest first. Those of another epoch were left behind by a fork. */
static struct sleeper *first;
static uint32_t epoch;

/* Of the wake in hand. */
static const void *wanted_object;
static uint32_t wanted_bits;

static struct sleeper **head(void)
{
    if (epoch != fork_epoch()) {
        epoch = fork_epoch();
        first = NULL;
    }
    return &first;
}

static bool is_woken(const struct wait *wait)
{
    return atomic_load(&((const struct sleeper *)wait)->is_woken) != 0;
}

void sleepers_join(struct sleeper *sleeper)
{
    const struct strand *const self = scheduler_self();
    sleeper->wait.is_over = is_woken;
    sleeper->wait.size = sizeof *sleeper;
    sleeper->number = self != NULL ? self->number : UINT32_MAX;
    struct sleeper **link = head();
    while (*link != NULL)
        link = &(*link)->next;
    *link = sleeper;
}

static void remove_sleeper(const struct sleeper *sleeper)
{
    struct sleeper **link = head();
    while (*link != NULL && *link != sleeper)
        link = &(*link)->next;
    if (*link != NULL)
        *link = sleeper->next;
}

static bool is_wanted(const struct sleeper *sleeper)
{
    return sleeper->wait.object == wanted_object && (sleeper->bits & wanted_bits) != 0;
}

static uint32_t count_wanted(const void *object, uint32_t bits)
{
    wanted_object = object;
    wanted_bits = bits;
    uint32_t count = 0;
    for (const struct sleeper *sleeper = *head(); sleeper != NULL; sleeper = sleeper->next)
        count += is_wanted(sleeper);
    return count;
}

static struct sleeper *wanted_at(uint32_t index)
{
    struct sleeper *sleeper = first;
    while (!is_wanted(sleeper) || index-- > 0)
        sleeper = sleeper->next;
    return sleeper;
}

static uint32_t number_at(uint32_t index)
{
    return wanted_at(index)->number;
}

uint32_t sleepers_count(const void *object)
{
    return count_wanted(object, UINT32_MAX);
}

static uint32_t choose_among(struct strand *self, uint32_t count)
{
    const struct occasion occasion = {.thread = self->number, .count = ++self->decisions};
    const uint32_t index = count > 1 ? strategy_pick_waiter(&occasion, count, number_at) : 0;
    if (index != 0)
        journal_add_turn(&(struct turn){occasion, number_at(index), INJECT_NOTHING});
    return index;
}

uint32_t sleepers_wake_locked(const void *object, uint32_t count, uint32_t bits)
{
    struct strand *const self = scheduler_self();
    const bool has_baton = self != NULL && baton.holder == self;
    const uint32_t present = count_wanted(object, bits);
    uint32_t woken = 0;
    for (; woken < count && woken < present; woken++) {
        struct sleeper *const sleeper =
            wanted_at(has_baton && count < present ? choose_among(self, present - woken) : 0);
        const bool is_outsider = sleeper->number == UINT32_MAX;
        remove_sleeper(sleeper);
        /* It takes the lock before it leaves, so it is still there. */
        atomic_store(&sleeper->is_woken, 1);
        if (is_outsider)
            kernel_wake(&sleeper->is_woken);
    }
    if (woken != 0 && !has_baton && baton.threads != NULL) {
        journal->doubts |= self == NULL ? DOUBT_SIGNAL : 0;
        baton_pick_up();
    }
    return woken;
}

uint32_t sleepers_wake(const void *object, uint32_t count, uint32_t bits)
{
    const uint64_t mask = scheduler_enter();
    const uint32_t woken = sleepers_wake_locked(object, count, bits);
    section_leave(mask);
    return woken;
}

void sleepers_abandon(void *context)
{
    struct sleeper *const sleeper = context;
    const uint64_t mask = scheduler_enter();
    remove_sleeper(sleeper);
    if (is_woken(&sleeper->wait) && sleeper->wait.call != SHAKE_BARRIER)
        sleepers_wake_locked(sleeper->wait.object, 1, sleeper->bits);
    section_leave(mask);
}

static int wait_as_outsider(struct sleeper *sleeper)
{
    const struct wait *const wait = &sleeper->wait;
    if (wait->deadline == NULL && !is_woken(wait))
        stall_look_alone(wait->call, wait->object);
    int result = 0;
    while (!is_woken(wait) && result != ETIMEDOUT)
        result = (wait->is_cancellable ? REAL(futex_wait_cancellable)
                                       : REAL(futex_wait))(&sleeper->is_woken, 0, wait->deadline);
    return result;
}

int sleepers_wait(struct sleeper *sleeper)
{
    struct strand *const self = scheduler_self();
    struct cleanup cleanup;
    cleanup_push(&cleanup, sleepers_abandon, sleeper);
    int result = self != NULL ? scheduler_wait(self, &sleeper->wait) : wait_as_outsider(sleeper);
    const uint64_t mask = scheduler_enter();
    cleanup_pop(&cleanup);
    remove_sleeper(sleeper);
    if (is_woken(&sleeper->wait))
        result = 0;
    section_leave(mask);
    detector_forget(sleeper, sizeof *sleeper);
    return result;
}

int sleepers_wait_on_word(struct sleeper *sleeper, uint32_t expected)
{
    /* A waker changes the word before it takes the lock, so it is seen here or finds us. */
    const uint64_t mask = scheduler_enter();
    const int error = futex_compare(sleeper->wait.object, expected);
    if (error == 0)
        sleepers_join(sleeper);
    section_leave(mask);
    return error != 0 ? error : sleepers_wait(sleeper);
}
