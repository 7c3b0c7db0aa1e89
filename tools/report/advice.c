/* Hold times are not recorded by default, but blame bounds them: a release is charged with the time
 * since the one before, once for each waiter. */
#include "tools/report/advice.h"

#include "lib/algorithms.h"
#include "tools/report/account.h"
#include "tools/report/describe.h"
#include "tools/report/gain/gain.h"
#include "tools/support/words.h"

#include <string.h>

enum {
    /* Far more than any hand-over costs. */
    LONG_HOLD_NS = 500 * 1000,
    /* More than a loaded scheduler's delays. */
    STARVING_NS = 100 * 1000 * 1000,
    CONVOY_WAITS = 100,
    /* Of the order of what it takes to fall asleep and be woken, which spinning saves. */
    SHORT_WAIT_NS = 50 * 1000,
    FREQUENT_WAITS_A_SECOND = 2000,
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
    if (is_fair(lock) || longest_ns < STARVING_NS || sites_ns(holders) < longest_ns / 2 ||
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

static const char *on_absent_holder(struct arena *arena, const struct lock *lock, const char *name)
{
    if (lock->gain.holder_asleep >= HOLDER_OFF_CPU)
        return arena_printf(
            arena,
            "No algorithm cures a holder that sleeps: move the I/O or the sleep out from under %s.",
            name);
    if (lock->gain.holder_preempted >= HOLDER_OFF_CPU)
        return arena_printf(
            arena,
            "Holders of %s lose their CPU to other threads: run no more busy threads than CPUs%s.",
            name, lock->kind == PROFILE_KIND_SPIN ? ", or use a mutex, whose waiters sleep" : "");
    return NULL;
}

static const char *on_short_waits(struct arena *arena, const struct lock *lock, const char *name,
                                  const struct report *report)
{
    const struct profile_totals *total = &lock->total;
    const bool is_ours_to_run = lock->kind == PROFILE_KIND_MUTEX ||
                                lock->kind == PROFILE_KIND_RWLOCK ||
                                lock->kind == PROFILE_KIND_BARRIER;
    const double seconds = (double)recorded_ns(report) / 1e9;
    if (!is_ours_to_run || (*lock->algorithm && strcmp(lock->algorithm, "glibc") != 0) ||
        report->processes.items[0]->cpus < 2 ||
        (double)total->waits < FREQUENT_WAITS_A_SECOND * seconds ||
        (has_percentiles(total) ? wait_percentile_ns(total, 50) : average_wait_ns(total)) >
            SHORT_WAIT_NS)
        return NULL;
    return arena_printf(
        arena,
        "Waits for %s are short and frequent, so another algorithm is likely to help, with no "
        "rebuild. Try `lockshim run -- PROGRAM`, or `lockshim compare -- PROGRAM` to measure it.",
        name);
}

static const char *on_holders(struct arena *arena, const struct lock *lock, const char *name,
                              const struct report *report)
{
    const char *advice =
        lock->kind <= PROFILE_KIND_RWLOCK ? on_starvation(arena, lock, name) : NULL;
    if (!advice && lock->gain.holder_asleep >= HOLDER_OFF_CPU)
        advice = on_absent_holder(arena, lock, name);
    if (!advice)
        advice = on_long_holds(arena, lock, name);
    return advice ? advice : on_convoy(arena, lock, name, report->processes.items[0]);
}

void advise(struct arena *arena, const struct lock *lock, const struct report *report,
            sentence_list *advice)
{
    /* A wait that has not ended may be a deadlock. */
    if (!lock_is_contention(lock) || !gain_is_possible(&lock->gain) ||
        lock->waiting_ns > lock->total.wait_ns / 2)
        return;
    const char *const name = name_in_sentence(arena, lock);
    const char *const first = on_short_waits(arena, lock, name, report);
    const char *second =
        lock->kind == PROFILE_KIND_BARRIER ? NULL : on_holders(arena, lock, name, report);
    if (!first && !second)
        second = on_absent_holder(arena, lock, name);
    if (first)
        LIST_APPEND(arena, *advice, first);
    if (second)
        LIST_APPEND(arena, *advice, second);
}
