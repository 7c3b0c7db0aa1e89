#include "tools/report/verdict.h"

#include "tools/report/account.h"
#include "tools/report/coverage.h"
#include "tools/report/describe.h"
#include "tools/report/gain/gain.h"
#include "tools/report/gain/outlook.h"
#include "tools/support/abbreviate.h"
#include "tools/support/words.h"

static const char *describe_cause(struct arena *arena, const struct lock *lock)
{
    if (lock->kind == PROFILE_KIND_BARRIER)
        return "Threads reach this barrier at different times, and all wait for the slowest.";
    if (lock->waiting_ns > lock->total.wait_ns / 2)
        return arena_printf(arena, "%s thread%s still waiting for it when the profile ends.",
                            as_count(lock->waiting).text, lock->waiting == 1 ? " is" : "s are");
    place_list holders = places_of(arena, lock, PROFILE_HOLDER);
    uint64_t blamed_ns = sites_ns(&lock->sites[PROFILE_HOLDER]);
    if (!holders.count || !holders.items[0]->sum.stack->depth)
        return NULL;
    const struct place *worst = holders.items[0];
    const char *where = cut_to_fit(arena, worst->where, LONGEST_NAME_IN_SENTENCE);
    if (worst->sum.ns > lock->total.wait_ns / 2)
        return arena_printf(arena, "Threads mostly waited while %s held it.", where);
    if (blamed_ns < lock->total.wait_ns / 2 && !lock->total.timeouts)
        return arena_printf(arena,
                            "Most of that passed between a release and the next thread running. "
                            "The holder that caused most waiting is %s.",
                            where);
    return arena_printf(arena, "The holder that caused most waiting is %s.", where);
}

static void say(struct arena *arena, sentence_list *verdict, const char *sentence)
{
    if (sentence)
        LIST_APPEND(arena, *verdict, sentence);
}

static const char *describe_holder(struct arena *arena, const struct gain *gain)
{
    const bool slept = gain->holder_asleep >= gain->holder_preempted;
    const double share = slept ? gain->holder_asleep : gain->holder_preempted;
    if (share < HOLDER_OFF_CPU)
        return NULL;
    return arena_printf(
        arena, "The holder was itself %s for about %.0f%% of the time that threads waited.",
        slept ? "asleep or in I/O" : "preempted", 100 * share);
}

static void judge_contention(struct arena *arena, const struct report *report,
                             sentence_list *verdict)
{
    say(arena, verdict, outlook_here(arena, report));
    LIST_APPEND(arena, *verdict,
                arena_printf(arena, "Threads lost %s waiting for locks, in a run of %s.",
                             as_duration(report->lost_ns).text,
                             as_duration(recorded_ns(report)).text));

    struct lock *const *worst = report->locks.items;
    while (!lock_is_contention(*worst))
        worst++;
    const uint64_t worst_ns = (*worst)->total.wait_ns;
    const struct figure share = as_share(worst_ns, report->lost_ns);
    const char *const name = name_in_sentence(arena, *worst);
    LIST_APPEND(arena, *verdict,
                worst_ns == report->lost_ns ? arena_printf(arena, "All of that was on %s.", name)
                : worst_ns > report->lost_ns / 2
                    ? arena_printf(arena, "%s of that was on %s.", share.text, name)
                    : arena_printf(arena, "The largest part, %s, was on %s.", share.text, name));
    say(arena, verdict, describe_cause(arena, *worst));
    say(arena, verdict, describe_holder(arena, &(*worst)->gain));
}

/* An all-clear needs every process, and an account of their time. */
static const char *judge_calm(struct arena *arena, const struct report *report, bool tries_failed)
{
    const char *const doubt = report->warnings.count ? "see the warnings"
                              : !coverage_is_complete(report) || !account_is_complete(report)
                                  ? "not all of the run was seen"
                                  : NULL;
    if (!report->lost_waits && !report->lost_ns)
        return doubt ? arena_printf(arena, "No wait for a lock is recorded, but %s.", doubt)
               : tries_failed ? "No thread had to wait for a lock."
                              : "No contention: no thread had to wait for a lock.";
    const struct figure lost = as_duration(report->lost_ns);
    return doubt ? arena_printf(arena, "Only %s of waiting for locks is recorded, but %s.",
                                lost.text, doubt)
                 : arena_printf(arena,
                                "Little contention: threads lost only %s waiting for locks, %s of "
                                "the run's length.",
                                lost.text, as_share(report->lost_ns, recorded_ns(report)).text);
}

static void judge_shortage_of_cpus(struct arena *arena, const struct report *report,
                                   sentence_list *verdict)
{
    const uint64_t waited_ns = report->account.ns[USE_CPU_WAIT];
    if (waited_ns > recorded_ns(report) / 2 && waited_ns > report->lost_ns)
        LIST_APPEND(arena, *verdict,
                    arena_printf(arena, "Threads that were ready to run waited %s for a CPU.",
                                 as_duration(waited_ns).text));
}

void judge(struct arena *arena, const struct report *report, sentence_list *verdict)
{
    uint64_t failed_tries = 0;
    for (size_t i = 0; i < report->locks.count; i++)
        if (!lock_is_idle(report->locks.items[i]))
            failed_tries = sum_of(failed_tries, report->locks.items[i]->total.failed_tries);
    if (could_matter(report, report->lost_ns))
        judge_contention(arena, report, verdict);
    else
        LIST_APPEND(arena, *verdict, judge_calm(arena, report, failed_tries > 0));
    say(arena, verdict, outlook_on_more_cores(arena, report));
    judge_shortage_of_cpus(arena, report, verdict);
    coverage_describe(arena, report, "recorded", verdict);
    account_describe_gaps(arena, report, verdict);
    if (failed_tries)
        LIST_APPEND(arena, *verdict,
                    arena_printf(arena,
                                 "%s trylock call%s failed; time spent retrying is not counted.",
                                 as_count(failed_tries).text, plural(failed_tries)));
}
