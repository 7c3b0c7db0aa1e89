#include "tools/report/formats/text_lock.h"

#include "tools/report/describe.h"
#include "tools/report/formats/page.h"
#include "tools/report/gain/gain.h"
#include "tools/report/gain/outlook.h"
#include "tools/support/words.h"

#include <string.h>

enum {
    USUAL_PLACES = 3,
    USUAL_CALLERS = 2,
    MILLION = 1000000,
    MOST_PLACES = 10
};

static const char indent[] = "   ";

static void add_clause(struct arena *arena, const char **line, const char *clause)
{
    *line = **line ? arena_printf(arena, "%s; %s", *line, clause) : clause;
}

static void add_count(struct arena *arena, const char **line, uint64_t count, const char *words)
{
    if (count)
        add_clause(arena, line, arena_printf(arena, "%s %s", as_count(count).text, words));
}

static void print_figures(const struct output *output, const char *lead,
                          const struct profile_totals *totals, bool with_sum)
{
    struct arena *arena = output->scratch;
    const char *line = "";
    if (with_sum && totals->waits)
        line = arena_printf(arena, "%s in %s wait%s", as_duration(totals->wait_ns).text,
                            as_count(totals->waits).text, plural(totals->waits));
    if (totals->waits > 1 && has_percentiles(totals))
        add_clause(arena, &line,
                   arena_printf(arena, "median wait %s, 99%% within %s",
                                as_duration(wait_percentile_ns(totals, 50)).text,
                                as_duration(wait_percentile_ns(totals, 99)).text));
    if (!with_sum && totals->most_waiters > 1)
        add_clause(
            arena, &line,
            arena_printf(arena, "up to %s waiting at once", as_count(totals->most_waiters).text));
    add_count(arena, &line, totals->timeouts, "timed out");
    add_count(arena, &line, totals->unfinished, "interrupted");
    add_count(arena, &line, totals->held_back, "held back");
    add_count(arena, &line, totals->failed_tries,
              totals->failed_tries == 1 ? "failed trylock" : "failed trylocks");
    if (totals->acquisitions)
        add_clause(arena, &line,
                   arena_printf(arena, "taken %s time%s", as_count(totals->acquisitions).text,
                                plural(totals->acquisitions)));
    if (totals->holds)
        add_clause(arena, &line,
                   arena_printf(arena, "held %s on average, %s at most",
                                as_duration(totals->hold_ns / totals->holds).text,
                                as_duration(totals->longest_hold_ns).text));
    print_wrapped(output, lead, line);
}

static const char *figures_lead(struct arena *arena, uint64_t ns, uint64_t whole_ns,
                                const char *count)
{
    return arena_printf(arena, "%s%5s %8s %15s  ", indent, as_share(ns, whole_ns).text,
                        as_duration(ns).text, count);
}

static const char *sum_lead(struct arena *arena, const struct site *sum, const char *side,
                            enum profile_role role, uint64_t whole_ns)
{
    const char *number = sum->count < MILLION
                             ? arena_printf(arena, "%s", as_count(sum->count).text)
                             : arena_printf(arena, "%.1f M", (double)sum->count / MILLION);
    const char *count = arena_printf(arena, "%s%s %s%-1s", sum->sampled ? "~" : "", number,
                                     role == PROFILE_WAITER ? "wait" : "time", plural(sum->count));
    const char *lead = figures_lead(arena, sum->ns, whole_ns, count);
    return side ? arena_printf(arena, "%s%s: ", lead, side) : lead;
}

static const char *from_lead(struct arena *arena, const char *share)
{
    return arena_printf(arena, "%*s from ", (int)strlen(figures_lead(arena, 0, 0, "")) + 1, share);
}

/* A place's callers go on its line if there is one that matters, and else below, with shares. */
static void print_place(const struct output *output, const struct lock *lock,
                        const struct place *place, const char *lead, uint64_t whole_ns)
{
    struct arena *arena = output->scratch;
    const place_list callers = callers_of(arena, lock, place);
    const uint64_t most_ns = place->sum.ns - place->sum.ns / 20;
    const bool has_one = callers.count && callers.items[0]->sum.ns >= most_ns;
    const char *both =
        has_one ? arena_printf(arena, "%s, from %s", place->where, callers.items[0]->where)
                : place->where;
    const bool fits = strlen(lead) + strlen(both) <= page_columns(output);
    print_fitted(output, lead, fits ? both : place->where);
    if (output->is_brief || (has_one && fits))
        return;
    const size_t most = output->all_details ? MOST_PLACES : USUAL_CALLERS;
    for (size_t i = 0; i < callers.count && i < (has_one ? 1 : most); i++) {
        const uint64_t ns = callers.items[i]->sum.ns;
        if (ns >= whole_ns / (output->all_details ? 100 : 10))
            print_fitted(output, from_lead(arena, has_one ? "" : as_share(ns, whole_ns).text),
                         callers.items[i]->where);
    }
}

static void print_stack(const struct output *output, const struct stack *stack, const char *lead)
{
    struct arena *arena = output->scratch;
    print_fitted(output, lead,
                 stack->depth ? describe_frame(arena, stack->frames[0])
                              : describe_stack(arena, stack));
    for (size_t i = 1; i < stack->depth; i++)
        print_fitted(output, from_lead(arena, ""), describe_frame(arena, stack->frames[i]));
}

/* A place for each site, in the order of the places that they belong to. */
static place_list taken_apart(struct arena *arena, const struct lock *lock, place_list places)
{
    place_list parts = {0};
    for (size_t i = 0; i < places.count; i++)
        for (size_t j = 0; j < places.items[i]->sites.count; j++) {
            const struct site *site = places.items[i]->sites.items[j];
            struct place *part = arena_take(arena, 1, sizeof *part);
            *part = (struct place){.side = side_name(lock, site->side), .sum = *site};
            LIST_APPEND(arena, parts, part);
        }
    return parts;
}

static void print_places(const struct output *output, const struct lock *lock,
                         enum profile_role role)
{
    struct arena *arena = output->scratch;
    const uint64_t whole_ns = lock->total.wait_ns;
    place_list places = places_of(arena, lock, role);
    if (output->whole_stacks)
        places = taken_apart(arena, lock, places);
    const size_t most = output->is_brief ? 1 : output->all_details ? MOST_PLACES : USUAL_PLACES;
    const uint64_t least_ns = output->all_details ? 0 : whole_ns / 100;
    size_t shown = 0;
    size_t others = 0;
    uint64_t others_ns = 0;
    for (size_t i = 0; i < places.count; i++) {
        const struct place *place = places.items[i];
        if (!place->sum.ns)
            continue;
        if (shown == most || (shown && place->sum.ns < least_ns)) {
            others++;
            others_ns = sum_of(others_ns, place->sum.ns);
            continue;
        }
        shown++;
        const char *lead = sum_lead(arena, &place->sum, place->side, role, whole_ns);
        if (output->whole_stacks)
            print_stack(output, place->sum.stack, lead);
        else
            print_place(output, lock, place, lead, whole_ns);
    }
    if (others && others_ns >= least_ns && !output->is_brief)
        print_fitted(
            output, figures_lead(arena, others_ns, whole_ns, ""),
            arena_printf(arena, "(%s other place%s)", as_count(others).text, plural(others)));
}

/* Besides the holders it lists the time that none is blamed for, so that the shares add up. */
static void print_holders(const struct output *output, const struct lock *lock)
{
    struct arena *arena = output->scratch;
    const uint64_t whole_ns = lock->total.wait_ns;
    const uint64_t blamed_ns = sites_ns(&lock->sites[PROFILE_HOLDER]);
    const uint64_t rest_ns = blamed_ns < whole_ns ? whole_ns - blamed_ns : 0;
    const uint64_t unreleased_ns = lock->waiting_ns < rest_ns ? lock->waiting_ns : rest_ns;
    fprintf(output->file, "%sWho made them wait (%s):\n", indent,
            lock_is_idle(lock) ? "where it was posted" : "where the holder unlocked");
    print_places(output, lock, PROFILE_HOLDER);
    if (unreleased_ns > whole_ns / 20)
        print_fitted(output, figures_lead(arena, unreleased_ns, whole_ns, ""),
                     "(not released when the profile ends)");
    if (rest_ns - unreleased_ns > whole_ns / 20)
        print_fitted(output, figures_lead(arena, rest_ns - unreleased_ns, whole_ns, ""),
                     lock->total.timeouts ? "(waits that timed out, and waking up after a release)"
                                          : "(nobody: waking up, or waiting for a CPU)");
}

void print_lock_details(const struct output *output, const struct lock *lock, const char *lead)
{
    struct arena *arena = output->scratch;
    fputc('\n', output->file);
    const char *title = describe_lock(arena, lock);
    if (title == lock->name && !lock->what && lock->origin->depth)
        title = arena_printf(arena, "%s, %s in %s", title, origin_verb(lock),
                             describe_stack(arena, lock->origin));
    if (output->is_brief) {
        print_fitted(output, lead, title);
    } else if (lock->sides) {
        print_wrapped(output, lead, title);
        print_figures(output, "   writers: ", &lock->sides[PROFILE_EXCLUSIVE], true);
        print_figures(output, "   readers: ", &lock->sides[PROFILE_SHARED], true);
    } else {
        print_wrapped(output, lead, title);
        print_figures(output, indent, &lock->total, false);
    }
    if (core_limit_of(lock) > 0)
        print_wrapped(
            output, indent,
            arena_printf(arena, "would be held all the time at %s", describe_cores(arena, lock)));
    if (sites_ns(&lock->sites[PROFILE_HOLDER]))
        print_holders(output, lock);
    if (sites_ns(&lock->sites[PROFILE_WAITER])) {
        fprintf(output->file, "%sWho waited:\n", indent);
        print_places(output, lock, PROFILE_WAITER);
    }
}
