#include "tools/report/diff/blind_spots.h"

#include "tools/report/coverage.h"
#include "tools/support/words.h"

#include <string.h>

const char *const when_titles[2] = {"Before", "After"};
static const char *const run_names[2] = {"the run before", "the run after"};

/* How many of a run's processes were watched in each way. */
struct sight {
    size_t processes;
    size_t with_futexes;
    size_t sampled;
    size_t failed_to_sample;
    bool hides_retakes;
    bool shows_retakes;
};

static struct sight sight_of(const struct report *report)
{
    struct sight sight = {.processes = report->processes.count};
    for (size_t i = 0; i < report->processes.count; i++) {
        const struct process *const process = report->processes.items[i];
        sight.with_futexes += process->saw_futexes || process->was_sampled;
        sight.sampled += process->was_sampled;
        sight.failed_to_sample += process->why_unsampled != NULL;
    }
    for (size_t i = 0; i < report->locks.count; i++) {
        const struct lock *const lock = report->locks.items[i];
        if (lock->kind != PROFILE_KIND_COND || !lock->total.wait_ns || !*lock->algorithm)
            continue;
        const bool is_glibc = strcmp(lock->algorithm, "glibc") == 0;
        sight.hides_retakes |= is_glibc;
        sight.shows_retakes |= !is_glibc;
    }
    return sight;
}

/* Waiting that may be for locks, and that the compared totals leave out. */
static uint64_t uncounted_ns(const struct comparison *comparison, enum when when)
{
    const struct report *const report = comparison->runs[when].report;
    const uint64_t unexplained_ns = report->account.ns[USE_UNEXPLAINED];
    return sum_of(distance(report->lost_ns, comparison->lost_ns[when]),
                  report->unclassed_ns > unexplained_ns ? report->unclassed_ns : unexplained_ns);
}

/* Whether enough more of that to undo half of the difference, and to matter. */
static bool may_have_moved(const struct comparison *comparison, enum when when)
{
    const struct run *const run = &comparison->runs[when];
    const struct run *const other = &comparison->runs[opposite(when)];
    const double more = run_threads_waiting(run, uncounted_ns(comparison, when)) -
                        run_threads_waiting(other, uncounted_ns(comparison, opposite(when)));
    const double here = run_threads_waiting(run, comparison->lost_ns[when]);
    const double there = run_threads_waiting(other, comparison->lost_ns[opposite(when)]);
    return more > 0.05 && more > (there - here) / 2 && more > here / 10;
}

const char *doubt_about(const struct comparison *comparison, enum when when)
{
    const struct report *const report = comparison->runs[when].report;
    const struct sight own = sight_of(report);
    const struct sight other = sight_of(comparison->runs[opposite(when)].report);
    const char *words = NULL;
    if (report->unrecorded_count || report->may_lack_processes)
        words = "has processes that were not recorded";
    else if (report->lacks_figures)
        words = "has a damaged or incomplete profile";
    else if (own.with_futexes < own.processes && other.with_futexes)
        words = "was recorded in a way that sees only pthread's locks";
    else if (other.sampled && (!own.sampled || own.failed_to_sample > other.failed_to_sample))
        words = "was sampled less than the other, or not at all";
    else if (own.hides_retakes && other.shows_retakes)
        words = "had glibc's condvars, which count the wait for their mutex as idle";
    else if (may_have_moved(comparison, when))
        words = "has more waiting that is unexplained, or that the other could not see";
    return words ? arena_printf(comparison->arena, "%s %s", run_names[when], words) : NULL;
}

void describe_blind_spots(const struct comparison *comparison, sentence_list *sentences)
{
    struct arena *const arena = comparison->arena;
    for (enum when when = BEFORE; when <= AFTER; when++) {
        const struct report *const report = comparison->runs[when].report;
        sentence_list gaps = {0};
        coverage_describe(arena, report, "recorded", &gaps);
        if (report->lost_ns > comparison->lost_ns[when])
            LIST_APPEND(arena, gaps,
                        arena_printf(arena,
                                     "Another %s was lost in kinds of wait that %s could not see, "
                                     "and is left out of the totals.",
                                     as_duration(report->lost_ns - comparison->lost_ns[when]).text,
                                     run_names[opposite(when)]));
        if (report->findings.count)
            LIST_APPEND(arena, gaps,
                        arena_printf(arena, "The checks made %s finding%s; see its own report.",
                                     as_count(report->findings.count).text,
                                     plural(report->findings.count)));
        for (size_t i = 0; i < gaps.count; i++)
            LIST_APPEND(arena, *sentences,
                        arena_printf(arena, "%s: %s", when_titles[when], gaps.items[i]));
    }
}

void describe_conditions(const struct comparison *comparison, sentence_list *sentences)
{
    struct arena *const arena = comparison->arena;
    const struct process *const before = comparison->runs[BEFORE].report->processes.items[0];
    const struct process *const after = comparison->runs[AFTER].report->processes.items[0];
    if (before->cpus != after->cpus)
        LIST_APPEND(arena, *sentences,
                    arena_printf(arena, "The runs had %u and %u CPUs, which alone changes waiting.",
                                 before->cpus, after->cpus));
    if (before->detail != after->detail)
        LIST_APPEND(arena, *sentences,
                    arena_printf(arena,
                                 "The runs were recorded with --detail=%s and --detail=%s, which "
                                 "slow a program by different amounts.",
                                 detail_names[before->detail], detail_names[after->detail]));
    if (after->began_unix_ns < before->began_unix_ns)
        LIST_APPEND(arena, *sentences, "The run shown as before is the newer of the two.");
}
