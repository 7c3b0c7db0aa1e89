#include "preload/observers/profile/retakes.h"

#include "compat/clock.h"
#include "preload/observers/profile/file.h"
#include "preload/observers/profile/retake_table.h"
#include "preload/observers/shared/watchers.h"

#include <linux/futex.h>

#define GET(field) atomic_load_explicit(&(field), memory_order_relaxed)
#define SET(field, value) atomic_store_explicit(&(field), value, memory_order_relaxed)

/* About what it takes a signalled thread, and one whose time is up, to reach the mutex. */
#define WAKING_NS (50 * MICROSECOND)
#define TIMING_OUT_NS (100 * MICROSECOND)

/* glibc marks a mutex that it retakes as contended, whether it is or not. */
static THREAD_LOCAL const void *retaken;

static uint64_t beyond(uint64_t ns, uint64_t start_ns)
{
    return ns > start_ns ? ns - start_ns : 0;
}

/* On the monotonic clock, or 0. A wrapper may give deadlines another meaning. */
static uint64_t due_time(const struct observed_wait *wait)
{
    if (wait->deadline == NULL || shim.wrapped[PRIMITIVE_COND])
        return 0;
    /* Where the condvar names its clock depends on glibc's version, but the two are decades apart.
     */
    struct deadline deadline = *wait->deadline;
    if (!clock_is_waitable(deadline.clock))
        deadline.clock = (uint64_t)deadline.at.tv_sec > file_header->began_unix_ns / SECOND / 2
                             ? CLOCK_REALTIME
                             : CLOCK_MONOTONIC;
    const uint64_t left_ns = deadline_remaining_ns(&deadline);
    return left_ns == 0 || left_ns > INT64_MAX ? 0 : clock_now_ns() + left_ns;
}

/* False while it has waiters with another mutex, or too many. */
static bool fall_asleep(struct retake_record *cond, const void *mutex,
                        struct retake_record *of_mutex)
{
    struct cond_counts counts = atomic_load(&cond->counts);
    if (counts.asleep == 0 && counts.woken == 0) {
        SET(cond->mutex, mutex);
        SET(cond->of_mutex, of_mutex);
    } else if (GET(cond->of_mutex) != of_mutex || counts.asleep + counts.woken >= INT16_MAX) {
        return false;
    }
    struct cond_counts next;
    do {
        next = counts;
        if (counts.asleep == 0 && counts.woken == 0)
            next.life++;
        next.asleep++;
    } while (!atomic_compare_exchange_weak(&cond->counts, &counts, next));
    return true;
}

static void leave_table(struct observed_wait *wait)
{
    struct recorded_retake *const retake = &wait->recorded.retake;
    if (retake->cond)
        retake_unuse(retake->cond, wait->call->object);
    if (retake->mutex)
        retake_unuse(retake->mutex, wait->retakes->object);
    *retake = (struct recorded_retake){0};
}

void retakes_wait_begin(struct observed_wait *wait)
{
    struct recorded_retake *const retake = &wait->recorded.retake;
    const void *const mutex = wait->retakes->object;
    *retake = (struct recorded_retake){retake_use(wait->call->object), retake_use(mutex), 0};
    if (!retake->cond || !retake->mutex || !fall_asleep(retake->cond, mutex, retake->mutex)) {
        leave_table(wait);
        return;
    }
    retake->due_ns = due_time(wait);
    if (retake->due_ns == 0)
        return;
    /* Nobody will say when the time is up, so the mutex is watched throughout. */
    observe_watch(mutex);
    const uint64_t earliest_ns = GET(retake->mutex->due_ns);
    if (earliest_ns == 0 || retake->due_ns < earliest_ns)
        SET(retake->mutex->due_ns, retake->due_ns);
}

/* Returns the mark of the signal that it takes for its own, or UINT64_MAX. */
static uint64_t get_up(struct retake_record *cond, bool was_served)
{
    struct cond_counts counts = atomic_load(&cond->counts);
    for (;;) {
        const bool takes_signal = counts.woken != 0 && (was_served || counts.asleep == 0);
        const uint64_t mark =
            takes_signal ? GET(cond->marks[counts.first_mark % RETAKE_MARKS]) : UINT64_MAX;
        struct cond_counts next = counts;
        next.woken -= takes_signal;
        next.first_mark += takes_signal;
        next.asleep -= !takes_signal;
        if (atomic_compare_exchange_weak(&cond->counts, &counts, next))
            return mark;
    }
}

uint64_t retakes_wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns)
{
    const struct recorded_retake *const retake = &wait->recorded.retake;
    struct retake_record *const mutex = retake->mutex;
    if (!mutex)
        return 0;
    retaken = wait->retakes->object;
    uint64_t waited_ns = 0;
    const uint64_t mark = get_up(retake->cond, outcome == OUTCOME_SERVED);
    if (mark != UINT64_MAX) {
        atomic_fetch_sub(&mutex->woken, 1);
        observe_unwatch(wait->retakes->object);
        waited_ns = beyond(GET(mutex->closed_ns), mark);
    }
    if (retake->due_ns != 0) {
        observe_unwatch(wait->retakes->object);
        if (GET(mutex->due_ns) == retake->due_ns)
            SET(mutex->due_ns, 0);
        const uint64_t overdue_ns = beyond(GET(mutex->closed_until_ns), retake->due_ns);
        if (outcome == OUTCOME_TIMED_OUT && overdue_ns >= TIMING_OUT_NS)
            waited_ns = overdue_ns;
    }
    /* It found the mutex free, and so would the others have. */
    if (waited_ns == 0) {
        SET(mutex->counted_ns, ended_ns);
        SET(mutex->late_ns, 0);
    }
    leave_table(wait);
    return waited_ns < ended_ns - wait->began_ns ? waited_ns : ended_ns - wait->began_ns;
}

struct sleepers retakes_signal(const void *object, bool wakes_everyone)
{
    struct retake_record *const cond = retake_find(object);
    struct cond_counts counts = cond ? atomic_load(&cond->counts) : (struct cond_counts){0};
    while (counts.asleep != 0) {
        const void *const address = GET(cond->mutex);
        struct retake_record *const mutex = GET(cond->of_mutex);
        const uint16_t count = wakes_everyone ? counts.asleep : 1;
        const uint64_t now_ns = clock_now_ns();
        if (GET(mutex->woken) <= 0) {
            SET(mutex->counted_ns, now_ns);
            SET(mutex->late_ns, 0);
        }
        const uint64_t late_ns = beyond(now_ns, GET(mutex->counted_ns));
        /* With more woken waiters than marks, the oldest get a later one, and seem to wait less. */
        for (uint32_t i = 0; i < count && i < RETAKE_MARKS; i++)
            SET(cond->marks[(counts.first_mark + counts.woken + i) % RETAKE_MARKS],
                GET(mutex->closed_ns) + late_ns);

        struct cond_counts next = counts;
        next.asleep -= count;
        next.woken += count;
        if (atomic_compare_exchange_strong(&cond->counts, &counts, next)) {
            atomic_fetch_add(&mutex->late_ns, count * late_ns);
            atomic_fetch_add(&mutex->woken, count);
            atomic_fetch_add(observe_watchers_of(address), count);
            break;
        }
    }
    return (struct sleepers){counts.asleep, counts.woken};
}

static bool is_contended(const struct mutex *mutex)
{
    const uint32_t word = GET(mutex->word);
    if (mutex_kind(mutex) & (MUTEX_KIND_ROBUST | MUTEX_KIND_INHERITS_PRIORITY))
        return (word & FUTEX_WAITERS) != 0;
    return (word & 2) != 0; /* a priority ceiling lies in the high bits */
}

static struct retake_delay delay_the_woken(struct retake_record *record, uint32_t woken,
                                           bool contended, uint64_t shortest_ns)
{
    const uint64_t now_ns = clock_now_ns();
    const uint64_t held_ns = beyond(now_ns, atomic_exchange(&record->counted_ns, now_ns));
    const uint64_t late_ns = atomic_exchange(&record->late_ns, 0);
    if (!contended || held_ns < shortest_ns)
        return (struct retake_delay){0};
    SET(record->closed_ns, GET(record->closed_ns) + held_ns);
    SET(record->closed_until_ns, now_ns);
    return (struct retake_delay){beyond(woken * held_ns, late_ns), woken};
}

static struct retake_delay delay_the_overdue(struct retake_record *record)
{
    const uint64_t now_ns = clock_now_ns();
    const uint64_t due_ns = GET(record->due_ns);
    const uint64_t before_ns = atomic_exchange(&record->closed_until_ns, now_ns);
    if (due_ns == 0 || beyond(now_ns, due_ns) < TIMING_OUT_NS)
        return (struct retake_delay){0};
    return (struct retake_delay){beyond(now_ns, before_ns > due_ns ? before_ns : due_ns), 1};
}

struct retake_delay retakes_release(const struct mutex *mutex)
{
    struct retake_record *const record = retake_find(mutex);
    if (!record || mutex_is_nested(mutex))
        return (struct retake_delay){0};
    const bool mark_is_own = retaken == mutex;
    if (mark_is_own)
        retaken = NULL;
    const int32_t woken = GET(record->woken);
    if (woken > 0)
        return delay_the_woken(record, (uint32_t)woken, is_contended(mutex),
                               mark_is_own ? WAKING_NS : 0);
    return is_contended(mutex) ? delay_the_overdue(record) : (struct retake_delay){0};
}
