#include "tools/report/summary.h"

#include "tools/report/advice.h"
#include "tools/report/coverage.h"
#include "tools/report/describe.h"
#include "tools/report/missing_names.h"
#include "tools/support/words.h"

#include <string.h>

enum {
    LONGEST_NAME = 110
};

static uint64_t recorded_ns(const struct report *report)
{
    return report->duration_ns - report->paused_ns;
}

/* Waiting that adds up to under 2% of the run's length cannot explain a slow run. */
static bool is_contended(const struct report *report)
{
    return report->lost_ns > recorded_ns(report) / 50;
}

static const char *describe_run(struct arena *arena, const struct report *report)
{
    const struct process *first = report->processes.items[0];
    size_t pids = 0;
    struct map seen = {.arena = arena};
    for (size_t i = 0; i < report->processes.count; i++) {
        const struct process *process = report->processes.items[i];
        bool is_new = false;
        map_number(&seen, &process->pid, sizeof process->pid, &is_new);
        pids += is_new;
    }
    return arena_printf(arena, "%s%s on %u CPU%s, %s", as_duration(report->duration_ns).text,
                        report->runs_on ? " so far" : "", first->cpus, plural(first->cpus),
                        pids > 1 ? arena_printf(arena, "%s processes", as_count(pids).text)
                                 : arena_printf(arena, "pid %u", first->pid));
}

static const char *name_of(struct arena *arena, const struct lock *lock)
{
    return shortened(arena, describe_lock(arena, lock), LONGEST_NAME);
}

static const char *describe_cause(struct arena *arena, const struct lock *lock)
{
    if (lock->kind == PROFILE_KIND_BARRIER)
        return "Threads reach this barrier at different times, and all wait for the slowest.";
    if (lock->waiting_ns > lock->total.wait_ns / 2)
        return arena_printf(arena, "%s thread%s still waiting for it when the profile ends.",
                            as_count(lock->waiting).text, lock->waiting == 1 ? " is" : "s are");
    place_list holders = places_of(arena, lock, PROFILE_HOLDER, BY_FRAME);
    uint64_t blamed_ns = sites_ns(&lock->sites[PROFILE_HOLDER]);
    if (!holders.count || !holders.items[0]->sum.stack->depth)
        return NULL;
    const struct place *worst = holders.items[0];
    const char *where = shortened(arena, worst->where, LONGEST_NAME);
    if (worst->sum.ns > lock->total.wait_ns / 2)
        return arena_printf(arena, "Threads mostly waited while %s held it.", where);
    if (blamed_ns < lock->total.wait_ns / 2 && !lock->total.timeouts)
        return arena_printf(arena,
                            "Most of that passed between a release and the next thread running. "
                            "The holder that caused most waiting is %s.",
                            where);
    return arena_printf(arena, "The holder that caused most waiting is %s.", where);
}

static void judge_contention(struct arena *arena, const struct report *report,
                             sentence_list *verdict)
{
    double threads =
        recorded_ns(report) ? (double)report->lost_ns / (double)recorded_ns(report) : 0;
    struct figure lost = as_duration(report->lost_ns);
    if (!is_contended(report)) {
        LIST_APPEND(arena, *verdict,
                    arena_printf(arena,
                                 "Little contention: threads lost only %s waiting for locks, %s of "
                                 "the run's length.",
                                 lost.text, as_share(report->lost_ns, recorded_ns(report)).text));
        return;
    }
    const char *scale =
        threads < 0.95
            ? arena_printf(arena, "one thread stood still for %.0f%% of the run", 100 * threads)
            : arena_printf(arena, "%.1f threads stood still for the whole run", threads);
    LIST_APPEND(
        arena, *verdict,
        arena_printf(arena, "Threads lost %s waiting for locks, as if %s.", lost.text, scale));

    struct lock *const *worst = report->locks.items;
    while (lock_is_idle(*worst))
        worst++;
    uint64_t worst_ns = (*worst)->total.wait_ns;
    struct figure share = as_share(worst_ns, report->lost_ns);
    const char *name = name_of(arena, *worst);
    LIST_APPEND(arena, *verdict,
                worst_ns == report->lost_ns ? arena_printf(arena, "All of that was on %s.", name)
                : worst_ns > report->lost_ns / 2
                    ? arena_printf(arena, "%s of that was on %s.", share.text, name)
                    : arena_printf(arena, "The largest part, %s, was on %s.", share.text, name));
    const char *cause = describe_cause(arena, *worst);
    if (cause)
        LIST_APPEND(arena, *verdict, cause);
}

static void judge(struct arena *arena, const struct report *report, sentence_list *verdict)
{
    uint64_t failed_tries = 0;
    for (size_t i = 0; i < report->locks.count; i++)
        if (!lock_is_idle(report->locks.items[i]))
            failed_tries = sum_of(failed_tries, report->locks.items[i]->total.failed_tries);
    if (report->lost_waits || report->lost_ns)
        judge_contention(arena, report, verdict);
    else if (report->warnings.count)
        LIST_APPEND(arena, *verdict, "No contention is recorded, but see the warnings.");
    else if (!coverage_is_complete(report))
        LIST_APPEND(arena, *verdict, "No contention is recorded, but not all of the run was seen.");
    else if (!failed_tries)
        LIST_APPEND(arena, *verdict, "No contention: no thread had to wait for a lock.");
    else
        LIST_APPEND(arena, *verdict, "No thread had to wait for a lock.");
    coverage_describe(arena, report, "recorded", verdict);
    if (failed_tries)
        LIST_APPEND(arena, *verdict,
                    arena_printf(arena,
                                 "%s trylock call%s failed; time spent retrying is not counted.",
                                 as_count(failed_tries).text, plural(failed_tries)));
    if (!is_contended(report) && report->idle_ns > recorded_ns(report) / 2)
        LIST_APPEND(
            arena, *verdict,
            arena_printf(arena,
                         "Threads were idle for %s, on condition variables or semaphores. If "
                         "they should have been busy, look at what feeds them.",
                         as_duration(report->idle_ns).text));
}

/* Only a lock with a tenth of the time lost is worth acting on. */
static void gather_advice(struct arena *arena, const struct report *report, sentence_list *advice)
{
    for (size_t i = 0; i < report->locks.count && !advice->count; i++) {
        const struct lock *lock = report->locks.items[i];
        if (lock->total.wait_ns < report->lost_ns / 10)
            break;
        const char *sentence =
            advise(arena, lock, name_of(arena, lock), report->processes.items[0]);
        if (sentence)
            LIST_APPEND(arena, *advice, sentence);
    }
}

static void note_hidden_retakes(struct arena *arena, const struct report *report,
                                sentence_list *notes)
{
    for (size_t i = 0; i < report->locks.count; i++) {
        const struct lock *lock = report->locks.items[i];
        if (lock->kind == PROFILE_KIND_COND && lock->total.wait_ns && lock->algorithm &&
            strcmp(lock->algorithm, "glibc") == 0) {
            LIST_APPEND(
                arena, *notes,
                "glibc's condvars retake their mutex out of sight, so waiting for it counts "
                "as idle. Profile with --cond=futex to see that contention too.");
            return;
        }
    }
}

struct summary summarise(struct arena *arena, const struct report *report)
{
    struct summary summary = {.command = report->processes.items[0]->command,
                              .run = describe_run(arena, report),
                              .is_contended = is_contended(report)};
    judge(arena, report, &summary.verdict);
    if (summary.is_contended)
        gather_advice(arena, report, &summary.advice);
    if (report->paused_ns)
        LIST_APPEND(
            arena, summary.notes,
            arena_printf(
                arena,
                "The program paused profiling for %s, which does not count as part of the run.",
                as_duration(report->paused_ns).text));
    bool sampled = false;
    for (size_t i = 0; i < report->shown.count; i++)
        sampled |= report->shown.items[i]->sampled;
    if (sampled)
        LIST_APPEND(arena, summary.notes,
                    "Stacks were sampled: figures for call sites are estimates, those for locks "
                    "are exact.");
    note_hidden_retakes(arena, report, &summary.notes);
    note_missing_names(arena, report, &summary.notes);
    return summary;
}
