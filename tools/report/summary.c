#include "tools/report/summary.h"

#include "tools/report/account.h"
#include "tools/report/advice.h"
#include "tools/report/missing_names.h"
#include "tools/report/verdict.h"
#include "tools/support/words.h"

#include <string.h>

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
                        report->is_interval ? " since the earlier copy,"
                        : report->runs_on   ? " so far"
                                            : "",
                        first->cpus, plural(first->cpus),
                        pids > 1 ? arena_printf(arena, "%s processes", as_count(pids).text)
                                 : arena_printf(arena, "pid %u", first->pid));
}

/* Only a lock with a tenth of the time lost is worth acting on. */
static void gather_advice(struct arena *arena, const struct report *report, sentence_list *advice)
{
    for (size_t i = 0; i < report->locks.count && !advice->count; i++) {
        const struct lock *lock = report->locks.items[i];
        if (lock->total.wait_ns < report->lost_ns / 10)
            break;
        advise(arena, lock, report, advice);
    }
}

static void note_hidden_retakes(struct arena *arena, const struct report *report,
                                sentence_list *notes)
{
    bool has_version_1 = false;
    for (size_t i = 0; i < report->processes.count; i++) {
        const struct process *process = report->processes.items[i];
        has_version_1 |= process->has_library && !process->saw_futexes;
    }
    for (size_t i = 0; has_version_1 && i < report->locks.count; i++) {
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

static void note_estimates(struct arena *arena, const struct report *report, sentence_list *notes)
{
    bool sites = false;
    bool totals = false;
    for (size_t i = 0; i < report->shown.count; i++) {
        sites |= report->shown.items[i]->sampled;
        totals |= report->shown.items[i]->totals_sampled;
    }
    if (sites || totals)
        LIST_APPEND(arena, *notes,
                    totals ? "Figures marked ~ are estimates from samples."
                           : "Stacks were sampled: figures for call sites are estimates, those for "
                             "locks are exact.");
}

static void note_avoidance(struct arena *arena, const struct report *report, sentence_list *notes)
{
    uint64_t held_back = 0;
    uint64_t gave_way = 0;
    for (size_t i = 0; i < report->locks.count; i++) {
        held_back = sum_of(held_back, report->locks.items[i]->total.held_back);
        gave_way = sum_of(gave_way, report->locks.items[i]->total.gave_way);
    }
    if (held_back)
        LIST_APPEND(arena, *notes,
                    arena_printf(arena,
                                 "--avoid held a thread back %s time%s, and gave way %s time%s. "
                                 "Each counts as a wait for the lock that the thread asked for.",
                                 as_count(held_back).text, plural(held_back),
                                 as_count(gave_way).text, plural(gave_way)));
}

struct summary summarise(struct arena *arena, const struct report *report)
{
    struct summary summary = {.command = report->processes.items[0]->command,
                              .run = describe_run(arena, report),
                              .is_contended = could_matter(report, report->lost_ns)};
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
    for (size_t i = 0; i < report->notes.count; i++)
        LIST_APPEND(arena, summary.notes, report->notes.items[i]);
    note_avoidance(arena, report, &summary.notes);
    note_estimates(arena, report, &summary.notes);
    if (summary.is_contended && !report->account.threads)
        LIST_APPEND(
            arena, summary.notes,
            "Time lost is not speed lost: `lockshim profile` also says what a fix could gain.");
    note_hidden_retakes(arena, report, &summary.notes);
    note_missing_names(arena, report, &summary.notes);
    return summary;
}
