#include "tools/report/formats/text_lock.h"

#include "tools/report/describe.h"
#include "tools/report/formats/page.h"
#include "tools/support/words.h"

#include <string.h>

enum {
    USUAL_PLACES = 3,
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
    if (totals->waits > 1)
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

static void print_place(const struct output *output, const struct place *place, const char *deed,
                        uint64_t whole_ns)
{
    struct arena *arena = output->scratch;
    const char *count =
        arena_printf(arena, "%s%s %s%-1s", place->sum.sampled ? "~" : "",
                     as_count(place->sum.count).text, deed, plural(place->sum.count));
    const char *lead = figures_lead(arena, place->sum.ns, whole_ns, count);
    const char *under = arena_printf(arena, "%*s  from ", (int)strlen(lead), "");
    const struct stack *stack = place->sum.stack;
    const char *where = output->whole_stacks && stack->depth
                            ? describe_frame(arena, stack->frames[0])
                            : place->where;
    if (place->side)
        lead = arena_printf(arena, "%s%s: ", lead, place->side);
    const char *both =
        place->caller ? arena_printf(arena, "%s, from %s", where, place->caller) : where;
    bool fits = strlen(lead) + strlen(both) <= PAGE_COLUMNS;
    print_fitted(output, lead, fits ? both : where);
    if (!fits && place->caller)
        print_fitted(output, under, place->caller);
    for (size_t i = 1; output->whole_stacks && i < stack->depth; i++)
        print_fitted(output, under, describe_frame(arena, stack->frames[i]));
}

static void print_places(const struct output *output, const struct lock *lock,
                         enum profile_role role, uint64_t whole_ns)
{
    struct arena *arena = output->scratch;
    place_list places =
        places_of(arena, lock, role, output->whole_stacks ? BY_WHOLE_STACK : BY_FRAME_AND_CALLER);
    size_t most = output->all_details ? MOST_PLACES : USUAL_PLACES;
    uint64_t least_ns = output->all_details ? 0 : whole_ns / 100;
    size_t shown = 0;
    for (; shown < places.count && shown < most; shown++) {
        if (shown && places.items[shown]->sum.ns < least_ns)
            break;
        print_place(output, places.items[shown], role == PROFILE_WAITER ? "wait" : "time",
                    whole_ns);
    }
    uint64_t others_ns = 0;
    for (size_t i = shown; i < places.count; i++)
        others_ns = sum_of(others_ns, places.items[i]->sum.ns);
    if (shown < places.count && others_ns >= least_ns)
        print_fitted(output, figures_lead(arena, others_ns, whole_ns, ""),
                     arena_printf(arena, "(%s other place%s)", as_count(places.count - shown).text,
                                  plural(places.count - shown)));
}

/* Besides the holders it lists the time that none is blamed for, so that the shares add up. */
static void print_holders(const struct output *output, const struct lock *lock)
{
    struct arena *arena = output->scratch;
    uint64_t explained_ns = sum_of(sites_ns(&lock->sites[PROFILE_HOLDER]), lock->waiting_ns);
    uint64_t whole_ns = explained_ns > lock->total.wait_ns ? explained_ns : lock->total.wait_ns;
    fprintf(output->file, "%sWho made them wait (%s):\n", indent,
            lock_is_idle(lock) ? "where it was posted" : "where the holder unlocked");
    print_places(output, lock, PROFILE_HOLDER, whole_ns);
    if (lock->waiting_ns >= whole_ns / 20 && lock->waiting)
        print_fitted(output, figures_lead(arena, lock->waiting_ns, whole_ns, ""),
                     "(not released when the profile ends)");
    if (whole_ns - explained_ns > whole_ns / 20)
        print_fitted(output, figures_lead(arena, whole_ns - explained_ns, whole_ns, ""),
                     lock->total.timeouts ? "(waits that timed out, and waking up after a release)"
                                          : "(nobody: waking up, or waiting for a CPU)");
}

void print_lock_details(const struct output *output, const struct lock *lock, const char *lead)
{
    struct arena *arena = output->scratch;
    fputc('\n', output->file);
    const char *title = describe_lock(arena, lock);
    if (title == lock->name && lock->origin->depth)
        title = arena_printf(arena, "%s, %s in %s", title, origin_verb(lock),
                             describe_stack(arena, lock->origin));
    print_wrapped(output, lead, title);
    if (lock->sides) {
        print_figures(output, "   writers: ", &lock->sides[PROFILE_EXCLUSIVE], true);
        print_figures(output, "   readers: ", &lock->sides[PROFILE_SHARED], true);
    } else {
        print_figures(output, indent, &lock->total, false);
    }
    if (lock->sites[PROFILE_HOLDER].count)
        print_holders(output, lock);
    if (lock->sites[PROFILE_WAITER].count) {
        fprintf(output->file, "%sWho waited:\n", indent);
        print_places(output, lock, PROFILE_WAITER, sites_ns(&lock->sites[PROFILE_WAITER]));
    }
}
