#include "tools/report/diff/comparison.h"

#include "tools/report/diff/labels.h"
#include "tools/report/diff/match.h"

#include <stdlib.h>
#include <string.h>

/* Equal frames and stacks are one object, whichever run they come from. */
struct merging {
    const struct comparison *comparison;
    struct map by_frame; /* const struct frame *, by a report's frame and run */
    struct map frames;   /* by name */
    struct map stacks;   /* by frames */
    struct map sites;
};

static const struct frame *lasting_frame(struct merging *merging, enum when when,
                                         const struct frame *frame)
{
    const uintptr_t key[] = {(uintptr_t)frame, when};
    bool is_new = false;
    const struct frame **const known =
        map_get(&merging->by_frame, key, sizeof key, sizeof(const struct frame *), &is_new);
    if (!is_new)
        return *known;
    const char *const name = lasting_frame_name(merging->comparison, when, frame);
    /* A lambda and the library's code that calls it may both be "operator()". */
    const char *const look =
        arena_printf(merging->comparison->arena, "%d%s", frame->is_runtime, name);
    struct frame *const lasting =
        map_get(&merging->frames, look, strlen(look), sizeof *lasting, &is_new);
    if (is_new)
        *lasting = (struct frame){.name = name, .is_runtime = frame->is_runtime};
    return *known = lasting;
}

static const struct stack *lasting_stack(struct merging *merging, enum when when,
                                         const struct stack *stack)
{
    const struct frame **const frames =
        arena_take(merging->comparison->arena, stack->depth, sizeof(const struct frame *));
    size_t depth = 0;
    for (size_t i = 0; i < stack->depth; i++) {
        const struct frame *const frame = lasting_frame(merging, when, stack->frames[i]);
        if (!depth || stack->frames[i]->function || frame != frames[depth - 1])
            frames[depth++] = frame;
    }
    bool is_new = false;
    struct stack *const lasting =
        map_get(&merging->stacks, (const void *)frames, depth * sizeof(const struct frame *),
                sizeof *lasting, &is_new);
    if (is_new)
        *lasting = (struct stack){.frames = frames, .depth = depth};
    return lasting;
}

static void add_lock(struct merging *merging, struct change *change, enum when when,
                     const struct lock *lock)
{
    lock_add_totals(&change->sum[when], PROFILE_EXCLUSIVE, &lock->total);
    change->sum[when].totals_sampled |= lock->totals_sampled;
    change->sum[when].only_sleeps_seen |= lock->only_sleeps_seen;
    for (size_t role = 0; role < COUNT_OF(lock->sites); role++) {
        for (size_t i = 0; i < lock->sites[role].count; i++) {
            const struct site *const site = lock->sites[role].items[i];
            const struct stack *const stack = lasting_stack(merging, when, site->stack);
            const uintptr_t key[] = {(uintptr_t)change, (uintptr_t)stack, role};
            bool is_new = false;
            struct site_change *const sum =
                map_get(&merging->sites, key, sizeof key, sizeof *sum, &is_new);
            if (is_new) {
                sum->stack = stack;
                LIST_APPEND(merging->comparison->arena, change->sites[role], sum);
            }
            sum->count[when] = sum_of(sum->count[when], site->count);
            sum->ns[when] = sum_of(sum->ns[when], site->ns);
            sum->sampled |= site->sampled;
        }
    }
}

int site_changes_by_size(const void *left, const void *right)
{
    const struct site_change *a = *(struct site_change *const *)left;
    const struct site_change *b = *(struct site_change *const *)right;
    const int order =
        COMPARE(distance(b->ns[BEFORE], b->ns[AFTER]), distance(a->ns[BEFORE], a->ns[AFTER]));
    return order ? order : COMPARE(b->ns[AFTER], a->ns[AFTER]);
}

static uint64_t size_of_change(const struct change *change, enum sort_key key)
{
    return distance(sort_figure(&change->sum[BEFORE], key), sort_figure(&change->sum[AFTER], key));
}

static int changes_by_key(const void *left, const void *right, void *key_pointer)
{
    const struct change *a = *(struct change *const *)left;
    const struct change *b = *(struct change *const *)right;
    const enum sort_key key = *(const enum sort_key *)key_pointer;
    int order = key == SORT_NAME ? 0 : COMPARE(size_of_change(b, key), size_of_change(a, key));
    if (!order && key != SORT_NAME)
        order = COMPARE(change_ns(b, AFTER), change_ns(a, AFTER));
    return order ? order : strverscmp(a->name, b->name);
}

static void sort_changes(change_list *changes, enum sort_key key)
{
    if (changes->count > 1)
        qsort_r((void *)changes->items, changes->count, sizeof(struct change *), changes_by_key,
                &key);
}

void compare_runs(struct comparison *comparison)
{
    find_builds(comparison);
    match_locks(comparison);
    struct merging merging = {.comparison = comparison};
    merging.by_frame = merging.frames = merging.stacks = merging.sites =
        (struct map){.arena = comparison->arena};
    for (size_t i = 0; i < comparison->changes.count; i++) {
        struct change *const change = comparison->changes.items[i];
        for (enum when when = BEFORE; when <= AFTER; when++) {
            for (size_t j = 0; j < change->locks[when].count; j++)
                add_lock(&merging, change, when, change->locks[when].items[j]);
            if (change->nature == NATURE_LOCK && change->match != MATCH_UNSEEN)
                comparison->lost_ns[when] =
                    sum_of(comparison->lost_ns[when], change_ns(change, when));
        }
        LIST_SORT(change->sites[PROFILE_WAITER], site_changes_by_size);
        LIST_SORT(change->sites[PROFILE_HOLDER], site_changes_by_size);
    }
    sort_changes(&comparison->changes, SORT_TIME);
}

static bool is_selected(const struct change *change)
{
    for (enum when when = BEFORE; when <= AFTER; when++)
        for (size_t i = 0; i < change->locks[when].count; i++)
            if (change->locks[when].items[i]->shown)
                return true;
    return false;
}

void comparison_select(struct comparison *comparison, const struct selection *selection)
{
    change_list matched = {0};
    for (size_t i = 0; i < comparison->changes.count; i++)
        if (is_selected(comparison->changes.items[i]))
            LIST_APPEND(comparison->arena, matched, comparison->changes.items[i]);
    sort_changes(&matched, selection->sort);
    size_t seen[NATURE_UNCLASSED + 1] = {0};
    comparison->shown = (change_list){0};
    for (size_t i = 0; i < matched.count; i++)
        if (!selection->top || seen[matched.items[i]->nature]++ < selection->top)
            LIST_APPEND(comparison->arena, comparison->shown, matched.items[i]);
    comparison->left_out = matched.count - comparison->shown.count;
}
