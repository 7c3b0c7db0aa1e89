/* Each pass gives the locks that are left a key, the surest kind first. Two locks are paired if no
 * other has their key. What stays ambiguous is compared as a group, and never guessed. */
#include "tools/report/diff/match.h"

#include "tools/report/describe.h"
#include "tools/report/diff/labels.h"

#include <string.h>

struct candidate {
    const struct lock *lock;
    enum when when;
    bool has_moved; /* its name is an offset that means nothing in the other run */
    bool is_placed;
};

struct matching {
    struct comparison *comparison;
    struct arena *arena;
    LIST(struct candidate) candidates;
};

struct bucket {
    LIST(struct candidate *) members;
    size_t counts[2]; /* by enum when */
};

/* Null leaves the lock out of the pass. */
typedef const char *key_maker(const struct matching *matching, const struct candidate *candidate);

static const char *joined(const struct matching *matching, const char *first, const char *second)
{
    return first && second ? arena_printf(matching->arena, "%s\n%s", first, second) : NULL;
}

/* Null unless it means the same in the other run. */
static const char *function_of(const struct matching *matching, const struct candidate *candidate,
                               const struct stack *stack)
{
    const struct frame *const frame = stack->depth ? first_own_frame(stack) : NULL;
    if (!frame ||
        (!frame->function && is_rebuilt(matching->comparison, candidate->when, frame->module)))
        return NULL;
    return lasting_frame_name(matching->comparison, candidate->when, frame);
}

static const char *top_function(const struct matching *matching, const struct candidate *candidate,
                                enum profile_role role)
{
    const site_list *const sites = &candidate->lock->sites[role];
    return sites->count ? function_of(matching, candidate, sites->items[0]->stack) : NULL;
}

static const char *by_identity(const struct matching *matching, const struct candidate *candidate)
{
    if (candidate->has_moved)
        return NULL;
    return joined(matching, candidate->lock->key,
                  build_of(matching->arena, home_of(candidate->lock)));
}

/* Not for a name with a line: after an edit, another lock may be made on that line. */
static const char *by_variable(const struct matching *matching, const struct candidate *candidate)
{
    if (candidate->lock->naming == NAMED_BY_ORIGIN || is_nameless(candidate->lock))
        return NULL;
    return unranked_name(matching->arena, candidate->lock);
}

/* Within one build, what the identities have not paired is not the same. */
static const char *by_name(const struct matching *matching, const struct candidate *candidate)
{
    if (is_nameless(candidate->lock) ||
        !name_may_have_changed(matching->comparison, candidate->when, candidate->lock))
        return NULL;
    return lasting_name(matching->arena, candidate->lock);
}

static const char *by_name_and_waiter(const struct matching *matching,
                                      const struct candidate *candidate)
{
    return joined(matching, by_name(matching, candidate),
                  top_function(matching, candidate, PROFILE_WAITER));
}

static const char *by_name_and_holder(const struct matching *matching,
                                      const struct candidate *candidate)
{
    return joined(matching, by_name(matching, candidate),
                  top_function(matching, candidate, PROFILE_HOLDER));
}

/* Which use of a lock is recorded first is a matter of chance. */
static bool is_named_by_chance(const struct lock *lock)
{
    return lock->naming == NAMED_BY_ORIGIN && !lock->origin_is_init;
}

static const char *by_waiter(const struct matching *matching, const struct candidate *candidate)
{
    return is_named_by_chance(candidate->lock) ? top_function(matching, candidate, PROFILE_WAITER)
                                               : NULL;
}

/* The first in the alphabet stands for them all, whichever of them waited most. */
static const char *by_users(const struct matching *matching, const struct candidate *candidate)
{
    const struct lock *const lock = candidate->lock;
    const char *first = NULL;
    for (size_t role = 0; is_named_by_chance(lock) && role < COUNT_OF(lock->sites); role++) {
        for (size_t i = 0; i < lock->sites[role].count; i++) {
            const char *const name =
                function_of(matching, candidate, lock->sites[role].items[i]->stack);
            if (name && (!first || strcmp(name, first) < 0))
                first = name;
        }
    }
    return first;
}

/* A module that has names in only one of the runs is as good as nameless in both. */
static bool may_be_among_nameless(const struct matching *matching, const struct candidate *named)
{
    const struct module *const home = home_of(named->lock);
    if (!home || !is_rebuilt(matching->comparison, named->when, home))
        return false;
    const struct candidate *const all = matching->candidates.items;
    for (size_t i = 0; i < matching->candidates.count; i++) {
        const struct module *const other =
            all[i].has_moved && all[i].when != named->when ? home_of(all[i].lock) : NULL;
        if (other && strcmp(other->name, home->name) == 0)
            return true;
    }
    return false;
}

static const char *by_namelessness(const struct matching *matching,
                                   const struct candidate *candidate)
{
    return candidate->has_moved || may_be_among_nameless(matching, candidate) ? "" : NULL;
}

static struct change *add_change(struct matching *matching, const struct lock *lock,
                                 enum match match)
{
    struct change *const change = arena_take(matching->arena, 1, sizeof *change);
    change->name = lock->name;
    change->label = label_lock(matching->arena, lock);
    change->kind = lock->kind;
    change->nature = lock->nature;
    change->match = match;
    LIST_APPEND(matching->arena, matching->comparison->changes, change);
    return change;
}

static void place(struct matching *matching, struct change *change, struct candidate *candidate)
{
    LIST_APPEND(matching->arena, change->locks[candidate->when], candidate->lock);
    change->is_nameless |= candidate->has_moved && change->match == MATCH_GROUPED;
    candidate->is_placed = true;
}

static void place_together(struct matching *matching, const struct bucket *bucket, enum match match)
{
    /* The last is of the later run, whose names the user has in front of them. */
    const struct lock *const lock = bucket->members.items[bucket->members.count - 1]->lock;
    struct change *const change = add_change(matching, lock, match);
    for (size_t i = 0; i < bucket->members.count; i++)
        place(matching, change, bucket->members.items[i]);
    if (match != MATCH_GROUPED)
        return;
    change->name = change->is_nameless ? "all without a name" : lasting_name(matching->arena, lock);
    change->label =
        arena_printf(matching->arena, "%s (%s; %zu before, %zu after)", change->name,
                     kind_names[lock->kind], bucket->counts[BEFORE], bucket->counts[AFTER]);
}

static void run_pass(struct matching *matching, key_maker *key_of, enum match match)
{
    struct arena *const arena = matching->arena;
    struct map by_key = {.arena = arena};
    LIST(struct bucket *) buckets = {0};
    for (size_t i = 0; i < matching->candidates.count; i++) {
        struct candidate *const candidate = &matching->candidates.items[i];
        const char *key = candidate->is_placed ? NULL : key_of(matching, candidate);
        if (!key)
            continue;
        key = arena_printf(arena, "%s %u %s", kind_names[candidate->lock->kind],
                           candidate->lock->nature, key);
        bool is_new = false;
        struct bucket *const bucket = map_get(&by_key, key, strlen(key), sizeof *bucket, &is_new);
        if (is_new)
            LIST_APPEND(arena, buckets, bucket);
        LIST_APPEND(arena, bucket->members, candidate);
        bucket->counts[candidate->when]++;
    }
    for (size_t i = 0; i < buckets.count; i++) {
        const struct bucket *const bucket = buckets.items[i];
        if (bucket->counts[BEFORE] && bucket->counts[AFTER] &&
            (match == MATCH_GROUPED || bucket->members.count == 2))
            place_together(matching, bucket, match);
    }
}

static bool could_have_seen(const struct report *report, const struct lock *lock)
{
    for (size_t i = 0; i < report->processes.count; i++) {
        const struct process *const process = report->processes.items[i];
        const bool library_sees =
            process->has_library && (lock->kind < PROFILE_KIND_FUTEX || process->saw_futexes);
        if (process->was_sampled || (library_sees && !lock->only_sleeps_seen))
            return true;
    }
    return false;
}

void match_locks(struct comparison *comparison)
{
    static key_maker *const pairings[] = {
        by_identity, by_variable, by_name_and_waiter, by_name_and_holder, by_name,
        by_waiter,   by_users};
    struct matching matching = {.comparison = comparison, .arena = comparison->arena};
    for (enum when when = BEFORE; when <= AFTER; when++) {
        const struct report *const report = comparison->runs[when].report;
        for (size_t i = 0; i < report->locks.count; i++) {
            const struct lock *const lock = report->locks.items[i];
            const struct candidate candidate = {
                .lock = lock,
                .when = when,
                .has_moved = is_nameless(lock) && is_rebuilt(comparison, when, home_of(lock))};
            LIST_APPEND(matching.arena, matching.candidates, candidate);
        }
    }
    for (size_t i = 0; i < COUNT_OF(pairings); i++)
        run_pass(&matching, pairings[i], MATCH_PAIRED);
    run_pass(&matching, by_name, MATCH_GROUPED);
    run_pass(&matching, by_namelessness, MATCH_GROUPED);

    for (size_t i = 0; i < matching.candidates.count; i++) {
        struct candidate *const single = &matching.candidates.items[i];
        if (single->is_placed)
            continue;
        const struct report *const other = comparison->runs[opposite(single->when)].report;
        const enum match match = !could_have_seen(other, single->lock) ? MATCH_UNSEEN
                                 : single->when == BEFORE              ? MATCH_GONE
                                                                       : MATCH_NEW;
        place(&matching, add_change(&matching, single->lock, match), single);
    }
}
