#include "tools/shake/shrink.h"

#include "tools/support/clock.h"

#include <string.h>

#define SHRINKING_NS (10 * SECOND)
#define SECOND_OPINION_NS SECOND
#define CONFIRMING_NS (5 * SECOND)

enum {
    REPLAYS = 5,
    MOST_PROBES = 40,
    /* A longer list makes a token that nobody would type, so the seed is shown instead. */
    MOST_TURNS_SHOWN = 64,
    FEW_TURNS = 2,
    MOST_OPINIONS = 4,
    RUNS_FOR_AN_OPINION = 200,
};

struct study {
    struct search *search;
    uint64_t until_ns;
};

static bool has_time(const struct study *study, const struct run *like)
{
    return !runs_interruption() && monotonic_ns() + like->took_ns < study->until_ns;
}

static struct run *attempt(const struct study *study, const struct schedule *schedule)
{
    struct run *const run = run_await(run_start(schedule, search_limit_ns(study->search), false));
    study->search->passed += run->ending == ENDING_PASSED;
    return run;
}

/* If the list fails alike, it and its run become the best. */
static bool improves(const struct study *study, const struct schedule *list, struct run **best)
{
    struct run *const run = attempt(study, list);
    const bool is_alike = runs_fail_alike(run, *best);
    run_free(is_alike ? *best : run);
    if (is_alike)
        *best = run;
    return is_alike;
}

static bool try_without(const struct study *study, struct schedule *list, uint32_t first,
                        uint32_t count, struct run **best)
{
    static struct schedule shorter;
    shorter.turn_count = list->turn_count - count;
    memcpy(shorter.turns, list->turns, first * sizeof *list->turns);
    memcpy(shorter.turns + first, list->turns + first + count,
           (shorter.turn_count - first) * sizeof *list->turns);
    if (!improves(study, &shorter, best))
        return false;
    /* Turns that the run no longer came to go as well. */
    if (!run_turns(*best, list) || list->turn_count > shorter.turn_count)
        *list = shorter;
    return true;
}

/* Leaves out stretches of the list, ever shorter ones, as delta debugging does. Turns often come in
 * pairs, away and back, so the shortest stretches begin everywhere. False if time ran out. */
static bool reduce(const struct study *study, struct schedule *list, struct run **best)
{
    for (uint32_t before = UINT32_MAX; list->turn_count < before;) {
        before = list->turn_count;
        for (uint32_t size = before; size > 0; size = size > 4 ? (size + 1) / 2 : size - 1)
            for (uint32_t first = 0; first + size <= list->turn_count;) {
                if (!has_time(study, *best))
                    return false;
                if (!try_without(study, list, first, size, best))
                    first += size > 4 ? size : 1;
            }
    }
    return true;
}

/* How hard its account is to read, and its token to replay elsewhere. */
static uint64_t weight_of(const struct run *run)
{
    const struct shake_process *const process = run_process(run);
    uint64_t weight = 0;
    for (uint32_t i = 0; process != NULL && i < process->turn_count && i < MOST_TURNS; i++) {
        const struct turn *const turn = &process->turns[i];
        weight += 1U + (turn->injection != INJECT_NOTHING ? MOST_TURNS_SHOWN : 0U);
    }
    return weight;
}

/* `*run` stays as it is unless a short list fails alike. */
static bool shrink(const struct study *study, struct run **run)
{
    static struct schedule list;
    if (!run_turns(*run, &list) || !has_time(study, *run))
        return false;
    struct run *best = attempt(study, &list);
    const bool is_least = runs_fail_alike(best, *run) && reduce(study, &list, &best);
    if (!runs_fail_alike(best, *run) || list.turn_count > MOST_TURNS_SHOWN) {
        run_free(best);
        return false;
    }
    /* Its token may still have turns that it never came to. */
    if (has_time(study, best))
        improves(study, &list, &best);
    run_free(*run);
    *run = best;
    return is_least;
}

/* Another seed may come to the same failure by a shorter way. */
static void seek_simpler(struct study *study, struct failure *failure)
{
    const uint64_t until_ns = monotonic_ns() + SECOND_OPINION_NS;
    for (unsigned i = 0; i < MOST_OPINIONS && weight_of(failure->run) > FEW_TURNS; i++) {
        struct run *other = search_for_failure(study->search, RUNS_FOR_AN_OPINION, until_ns, false);
        if (other == NULL)
            return;
        if (runs_fail_alike(other, failure->run) && shrink(study, &other) &&
            weight_of(other) < weight_of(failure->run)) {
            struct run *const worse = failure->run;
            failure->run = other;
            other = worse;
        }
        run_free(other);
    }
}

static void look_for_a_pass(const struct study *study, struct failure *failure)
{
    struct search *const search = study->search;
    static const struct schedule plain;
    if (search->passed == 0) {
        struct run *const run = attempt(study, &plain);
        search->failed += run_failed(run);
        run_free(run);
    }
    for (unsigned i = 0; i < MOST_PROBES && search->passed == 0 && has_time(study, failure->run);
         i++)
        run_free(search_for_failure(search, 1, UINT64_MAX, false));
}

static void confirm(const struct study *study, struct failure *failure)
{
    static struct schedule schedule;
    char unused[256];
    struct text complaint = text_in(unused, sizeof unused);
    schedule_parse(&schedule, span_until(failure->run->token, '\0'), &complaint);
    while (failure->replays < REPLAYS && has_time(study, failure->run)) {
        struct run *const run = attempt(study, &schedule);
        failure->replays += run->ending != ENDING_INTERRUPTED;
        failure->repeats += runs_fail_alike(run, failure->run);
        run_free(run);
    }
}

struct failure failure_study(struct search *search, struct run *run, bool shrinks)
{
    struct failure failure = {.run = run, .found_at = search->passed + search->failed};
    struct study study = {search, monotonic_ns() + CONFIRMING_NS};
    look_for_a_pass(&study, &failure);
    study.until_ns = monotonic_ns() + SHRINKING_NS;
    failure.is_shrunk = shrinks && shrink(&study, &failure.run);
    if (failure.is_shrunk)
        seek_simpler(&study, &failure);
    study.until_ns = monotonic_ns() + CONFIRMING_NS;
    confirm(&study, &failure);
    failure.tried = search->passed == 0 ? search->failed : 0;
    return failure;
}
