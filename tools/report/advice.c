/* Hold times are not recorded by default, but blame bounds them: a release is charged with the time
 * since the one before, once for each waiter. */
#include "tools/report/advice.h"

#include "lib/algorithms.h"
#include "tools/support/words.h"

#include <string.h>

enum {
    /* Far more than any hand-over costs. */
    LONG_HOLD_NS = 500 * 1000,
    /* More than a loaded scheduler's delays. */
    STARVING_NS = 100 * 1000 * 1000,
    CONVOY_WAITS = 100,
    /* With this much, running threads overtake the queue, and the lock is not left idle. */
    CURING_PATIENCE_NS = 1000 * 1000,
};

static bool is_fair(const struct lock *lock)
{
#define ROW(symbol, name, order, advice) {name, order},
    static const struct {
        const char *name;
        enum order order;
    } rows[] = {MUTEX_ALGORITHMS(ROW) RWLOCK_ALGORITHMS(ROW)};
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        if (strcmp(rows[i].name, lock->algorithm) == 0)
            return rows[i].order == ORDER_FIFO || rows[i].order == ORDER_PHASE_FAIR;
    return false;
}

/* In a fair queue, a thread sits out one hold for each thread ahead of it. */
static const char *on_starvation(struct arena *arena, const struct lock *lock, const char *name)
{
    const site_list *holders = &lock->sites[PROFILE_HOLDER];
    uint64_t longest_turn_ns = 0;
    for (size_t i = 0; i < holders->count; i++)
        if (holders->items[i]->longest_ns > longest_turn_ns)
            longest_turn_ns = holders->items[i]->longest_ns;
    const uint64_t longest_ns = lock->total.longest_wait_ns;
    if (lock->kind == PROFILE_KIND_SPIN || is_fair(lock) || longest_ns < STARVING_NS ||
        sites_ns(holders) < longest_ns / 2 ||
        longest_ns / 2 / (lock->total.most_waiters | 1) <= longest_turn_ns)
        return NULL;
    return arena_printf(arena,
                        "A thread starved for %s on %s while others took it again and again. If "
                        "that matters, try %s.",
                        as_duration(longest_ns).text, name,
                        lock->kind == PROFILE_KIND_RWLOCK ? "--rwlock=phase-fair"
                                                          : "--mutex=ticket --patience=1ms");
}

static const char *on_long_holds(struct arena *arena, const struct lock *lock, const char *name)
{
    const site_list *holders = &lock->sites[PROFILE_HOLDER];
    uint64_t ns = 0;
    uint64_t releases = 0;
    const uint64_t waiters = lock->total.most_waiters;
    for (size_t i = 0; i < holders->count && waiters; i++) {
        const struct site *site = holders->items[i];
        if (site->count && site->ns / site->count / waiters >= LONG_HOLD_NS) {
            ns = sum_of(ns, site->ns);
            releases = sum_of(releases, site->count);
        }
    }
    if (!releases || ns < lock->total.wait_ns / 4 * 3)
        return NULL;
    return arena_printf(arena,
                        "No algorithm cures the long holds of %s (%s or more on average): do less "
                        "under the lock, or split it.",
                        name, as_duration(ns / releases / waiters).text);
}

/* Each turn goes to a thread that has no CPU, so the lock is idle for much of the waiting. */
static const char *on_convoy(struct arena *arena, const struct lock *lock, const char *name,
                             const struct process *process)
{
    const struct profile_totals *total = &lock->total;
    const uint32_t cpus = process->cpus;
    if (lock->kind != PROFILE_KIND_MUTEX || !is_fair(lock) || total->most_waiters <= cpus ||
        total->waits < CONVOY_WAITS || process->patience_ns >= CURING_PATIENCE_NS)
        return NULL;
    return arena_printf(arena,
                        "Up to %s threads queued for %s on %u CPU%s, and %s serves them in order, "
                        "running or not. Try --mutex=adaptive, or --patience=1ms.",
                        as_count(total->most_waiters).text, name, cpus, plural(cpus),
                        lock->algorithm);
}

const char *advise(struct arena *arena, const struct lock *lock, const char *name,
                   const struct process *process)
{
    /* A wait that has not ended may be a deadlock. */
    if (!lock_is_contention(lock) || lock->kind == PROFILE_KIND_BARRIER ||
        lock->waiting_ns > lock->total.wait_ns / 2)
        return NULL;
    const char *advice = on_starvation(arena, lock, name);
    if (!advice)
        advice = on_long_holds(arena, lock, name);
    return advice ? advice : on_convoy(arena, lock, name, process);
}
