#include "tools/report/diff/judgement.h"

#include "tools/report/describe.h"
#include "tools/report/diff/blind_spots.h"

#include <stdio.h>
#include <string.h>

enum {
    LONGEST_NAME = 110
};

/* Less than this part is not called a change. */
#define LEAST_CHANGE 0.1
/* As in a single report: fewer threads waiting, on average, cannot explain a slow run. */
#define LEAST_THREADS_WAITING 0.02

struct figure as_change(uint64_t before, uint64_t after)
{
    struct figure figure = {"0%"};
    const double ratio = before ? (double)after / (double)before : 0;
    if (!before && after)
        return (struct figure){"from 0"};
    if (ratio >= 10000)
        return (struct figure){">x9999"};
    if (ratio >= 10)
        snprintf(figure.text, sizeof figure.text, "x%.0f", ratio);
    else if (before && after && ratio < 0.01)
        return (struct figure){"-99%"};
    else if (before && (ratio < 0.995 || ratio > 1.005))
        snprintf(figure.text, sizeof figure.text, "%+.0f%%", 100 * (ratio - 1));
    return figure;
}

static enum outcome direction(double before, double after)
{
    if (after < before * (1 - LEAST_CHANGE))
        return OUTCOME_LESS;
    return before < after * (1 - LEAST_CHANGE) ? OUTCOME_MORE : OUTCOME_SIMILAR;
}

static double threads_waiting(const struct comparison *comparison, enum when when)
{
    return run_threads_waiting(&comparison->runs[when], comparison->lost_ns[when]);
}

static bool is_slight(const struct comparison *comparison)
{
    return threads_waiting(comparison, BEFORE) < LEAST_THREADS_WAITING &&
           threads_waiting(comparison, AFTER) < LEAST_THREADS_WAITING;
}

static enum outcome direction_of_totals(const struct comparison *comparison)
{
    return direction((double)comparison->lost_ns[BEFORE], (double)comparison->lost_ns[AFTER]);
}

static enum outcome direction_of_lengths(const struct comparison *comparison)
{
    return direction((double)run_recorded_ns(&comparison->runs[BEFORE]),
                     (double)run_recorded_ns(&comparison->runs[AFTER]));
}

static enum outcome outcome_as_recorded(const struct comparison *comparison)
{
    if (is_slight(comparison))
        return OUTCOME_SIMILAR;
    const enum outcome totals = direction_of_totals(comparison);
    const enum outcome rates =
        direction(threads_waiting(comparison, BEFORE), threads_waiting(comparison, AFTER));
    if (totals == rates)
        return totals;
    return direction_of_lengths(comparison) == OUTCOME_SIMILAR ? OUTCOME_SIMILAR
                                                               : OUTCOME_DEPENDS_ON_LENGTH;
}

static const char *describe_totals(const struct comparison *comparison)
{
    struct arena *const arena = comparison->arena;
    const uint64_t *const lost = comparison->lost_ns;
    const struct figure before = as_duration(lost[BEFORE]);
    const struct figure after = as_duration(lost[AFTER]);
    const enum outcome totals = direction_of_totals(comparison);
    if (!lost[BEFORE] && !lost[AFTER])
        return "was none in both runs";
    if (is_slight(comparison) || totals == OUTCOME_SIMILAR)
        return arena_printf(arena, "%s: %s before and %s after",
                            is_slight(comparison) ? "was slight in both runs"
                                                  : "stayed about the same",
                            before.text, after.text);
    return arena_printf(
        arena, "%s from %s to %s%s", totals == OUTCOME_LESS ? "fell" : "rose", before.text,
        after.text,
        lost[BEFORE] ? arena_printf(arena, " (%s)", as_change(lost[BEFORE], lost[AFTER]).text)
                     : "");
}

static void state_change(const struct comparison *comparison, struct judgement *judgement)
{
    struct arena *const arena = comparison->arena;
    const char *const totals = describe_totals(comparison);
    const enum outcome outcome = outcome_as_recorded(comparison);
    const enum outcome apparent =
        outcome == OUTCOME_DEPENDS_ON_LENGTH ? direction_of_totals(comparison) : outcome;
    const char *doubt = apparent != OUTCOME_MORE ? doubt_about(comparison, AFTER) : NULL;
    if (!doubt && apparent != OUTCOME_LESS)
        doubt = doubt_about(comparison, BEFORE);
    judgement->outcome = doubt ? OUTCOME_UNKNOWN : outcome;
    const char *const rates =
        arena_printf(arena, "%.2f threads were waiting on average before, and %.2f after",
                     threads_waiting(comparison, BEFORE), threads_waiting(comparison, AFTER));
    const char *const lengths = arena_printf(
        arena, "%s and then %s", as_duration(run_recorded_ns(&comparison->runs[BEFORE])).text,
        as_duration(run_recorded_ns(&comparison->runs[AFTER])).text);
    const char *first = arena_printf(arena, "Time lost waiting for locks %s.", totals);
    if (doubt)
        first = arena_printf(arena,
                             "The recorded time lost waiting for locks %s, but that proves "
                             "nothing, since %s.",
                             totals, doubt);
    else if (outcome == OUTCOME_DEPENDS_ON_LENGTH)
        first = arena_printf(arena,
                             "Time lost waiting for locks %s, but the runs differ in length: %s.",
                             totals, rates);
    LIST_APPEND(arena, judgement->verdict, first);
    if (judgement->outcome == OUTCOME_DEPENDS_ON_LENGTH)
        LIST_APPEND(arena, judgement->verdict,
                    arena_printf(arena,
                                 "They took %s. Go by the totals if they did the same work, and "
                                 "by the averages if they bore the same load.",
                                 lengths));
    else if (!is_slight(comparison))
        LIST_APPEND(arena, judgement->verdict,
                    arena_printf(arena, "The runs took %s; %s.", lengths, rates));
}

static const char *name_of(struct arena *arena, const struct change *change)
{
    const enum when when = change->locks[AFTER].count ? AFTER : BEFORE;
    const char *const name = change->is_nameless ? "locks without a name"
                             : change->match == MATCH_GROUPED
                                 ? change->name
                                 : describe_lock(arena, change->locks[when].items[0]);
    return shortened(arena, name, LONGEST_NAME);
}

/* The largest fall and the largest rise, if they are a fair part of the whole. */
static void name_movers(const struct comparison *comparison, sentence_list *verdict)
{
    struct arena *const arena = comparison->arena;
    const uint64_t *const lost = comparison->lost_ns;
    const uint64_t whole = lost[BEFORE] > lost[AFTER] ? lost[BEFORE] : lost[AFTER];
    bool named[2] = {false, false}; /* by whether it rose */
    for (size_t i = 0; i < comparison->changes.count; i++) {
        const struct change *const change = comparison->changes.items[i];
        const uint64_t before = change_ns(change, BEFORE);
        const uint64_t after = change_ns(change, AFTER);
        const bool rose = after > before;
        if (change->nature != NATURE_LOCK || change->match == MATCH_UNSEEN || named[rose] ||
            distance(before, after) <= whole / 20 ||
            direction((double)before, (double)after) == OUTCOME_SIMILAR)
            continue;
        named[rose] = true;
        LIST_APPEND(arena, *verdict,
                    arena_printf(arena, "The largest %s was on %s, from %s to %s.",
                                 rose ? "rise" : "fall", name_of(arena, change),
                                 before ? as_duration(before).text : "none",
                                 after ? as_duration(after).text : "none"));
    }
}

static void note_groups(const struct comparison *comparison, sentence_list *notes)
{
    bool grouped[2] = {false, false}; /* by is_nameless */
    bool sampled = false;
    for (size_t i = 0; i < comparison->shown.count; i++) {
        const struct change *const change = comparison->shown.items[i];
        grouped[change->is_nameless] |= change->match == MATCH_GROUPED;
        sampled |= change->sum[BEFORE].totals_sampled || change->sum[AFTER].totals_sampled;
    }
    if (grouped[true])
        LIST_APPEND(comparison->arena, *notes,
                    "Offsets change from build to build, so locks without a name are compared "
                    "together. With debug symbols for both builds, each gets a row.");
    if (grouped[false])
        LIST_APPEND(comparison->arena, *notes,
                    "Locks that differ only in a line or an offset share a row where their stacks "
                    "do not show which became which.");
    if (sampled)
        LIST_APPEND(comparison->arena, *notes,
                    "Some locks were seen only by sampling, so their figures are estimates.");
}

struct judgement judge_comparison(const struct comparison *comparison)
{
    struct arena *const arena = comparison->arena;
    struct judgement judgement = {0};
    state_change(comparison, &judgement);
    if (!is_slight(comparison)) {
        name_movers(comparison, &judgement.verdict);
        LIST_APPEND(arena, judgement.verdict,
                    "One run against one cannot tell a change from noise: to see how much runs "
                    "vary, compare two of the same build.");
    }
    describe_blind_spots(comparison, &judgement.verdict);
    describe_conditions(comparison, &judgement.notes);
    note_groups(comparison, &judgement.notes);
    for (enum when when = BEFORE; when <= AFTER; when++) {
        const struct report *const report = comparison->runs[when].report;
        for (size_t i = 0; i < report->warnings.count; i++)
            LIST_APPEND(
                arena, judgement.warnings,
                arena_printf(arena, "%s: %s", when_titles[when], report->warnings.items[i]));
    }
    return judgement;
}
