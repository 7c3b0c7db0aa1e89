#include "tools/report/describe.h"

#include "compat/names.h"
#include "tools/support/abbreviate.h"
#include "tools/support/words.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

const char *describe_frame(struct arena *arena, const struct frame *frame)
{
    if (frame->file && frame->line)
        return arena_printf(arena, "%s (%s:%u)", frame->name, file_name_of(frame->file),
                            frame->line);
    if (frame->file)
        return arena_printf(arena, "%s (%s)", frame->name, file_name_of(frame->file));
    if (frame->function && frame->module)
        return arena_printf(arena, "%s (%s)", frame->name, frame->module->name);
    return frame->name;
}

/* The stack's depth if there is none. */
static size_t own_frame_from(const struct stack *stack, size_t index)
{
    while (index < stack->depth && stack->frames[index]->is_runtime)
        index++;
    return index;
}

const struct frame *first_own_frame(const struct stack *stack)
{
    size_t index = own_frame_from(stack, 0);
    return stack->frames[index < stack->depth && stack->frames[index] != &cut_frame ? index : 0];
}

const char *describe_stack(struct arena *arena, const struct stack *stack)
{
    return stack->depth ? describe_frame(arena, first_own_frame(stack)) : "(stack not recorded)";
}

const char *origin_verb(const struct lock *lock)
{
    return lock->origin_is_init ? "created" : "first used";
}

/* Null if there is none in the stack's own module or where that was entered: a name further out,
 * such as that of an event loop, says nothing about this code. */
static const struct frame *named_frame_from(const struct stack *stack, size_t index)
{
    for (; (index = own_frame_from(stack, index)) < stack->depth; index++) {
        const struct frame *const frame = stack->frames[index];
        if (frame->function)
            return frame;
        if (frame->module != first_own_frame(stack)->module)
            break;
    }
    return NULL;
}

/* The innermost function with a name in the stack that waited longest, of those that have one. */
static const struct frame *named_user(const struct lock *lock)
{
    const site_list *const waiters = &lock->sites[PROFILE_WAITER];
    for (size_t i = 0; i < waiters->count && waiters->items[i]->ns >= lock->total.wait_ns / 20; i++)
        if (named_frame_from(waiters->items[i]->stack, 0))
            return named_frame_from(waiters->items[i]->stack, 0);
    return NULL;
}

/* An offset alone means nothing to a reader, but even a stripped file exports some functions. */
static const char *with_user(struct arena *arena, const struct lock *lock, const char *name)
{
    const bool is_offset =
        lock->naming == NAMED_BY_ORIGIN
            ? !first_own_frame(lock->origin)->function
            : lock->naming == NAMED_BY_VARIABLE && lock->module &&
                  strncmp(lock->name, lock->module->name, strlen(lock->module->name)) == 0 &&
                  lock->name[strlen(lock->module->name)] == '+';
    const struct frame *const user = is_offset ? named_user(lock) : NULL;
    return user ? arena_printf(arena, "%s, used by %s", name, user->name) : name;
}

static const char *label_classed(struct arena *arena, const struct lock *lock)
{
    if (lock->naming == NAMED_BY_VARIABLE || lock->naming == NAMED_BY_PROGRAM)
        return strstr(lock->name, lock->what)
                   ? lock->name
                   : arena_printf(arena, "%s (%s)", lock->name, lock->what);
    if (lock->naming == NAMED_BY_CLASS && named_user(lock))
        return arena_printf(arena, "%s, in %s", lock->name,
                            describe_frame(arena, named_user(lock)));
    if (lock->instances > 1)
        return arena_printf(arena, "%s x %s", as_count(lock->instances).text, lock->name);
    return lock->name;
}

const char *describe_lock(struct arena *arena, const struct lock *lock)
{
    static const char *const nouns[PROFILE_KIND_COUNT][2] = {
        [PROFILE_KIND_FUTEX] = {"futex", "futexes"},
        [PROFILE_KIND_ONCE] = {"futex", "futexes"},
        [PROFILE_KIND_JOIN] = {"futex", "futexes"},
        [PROFILE_KIND_YIELD] = {"yield loop", "yield loops"},
        [PROFILE_KIND_MUTEX] = {"mutex", "mutexes"},
        [PROFILE_KIND_RWLOCK] = {"rwlock", "rwlocks"},
        [PROFILE_KIND_COND] = {"condition variable", "condition variables"},
        [PROFILE_KIND_BARRIER] = {"barrier", "barriers"},
        [PROFILE_KIND_SEM] = {"semaphore", "semaphores"},
        [PROFILE_KIND_SPIN] = {"spinlock", "spinlocks"}};
    if (lock->what)
        return label_classed(arena, lock);
    if (lock->naming == NAMED_BY_PROGRAM || lock->naming == NAMED_BY_VARIABLE)
        return lock->name;
    if (lock->instances > 1)
        return arena_printf(arena, "the %s %s %s", as_count(lock->instances).text,
                            nouns[lock->kind][1], lock->name);
    return arena_printf(arena, "the %s %s", nouns[lock->kind][lock->instances != 1], lock->name);
}

const char *name_in_sentence(struct arena *arena, const struct lock *lock)
{
    return cut_to_fit(arena, with_user(arena, lock, describe_lock(arena, lock)),
                      LONGEST_NAME_IN_SENTENCE);
}

static const char *plain_label(struct arena *arena, const struct lock *lock)
{
    const char *kind = kind_names[lock->kind];
    if (lock->what)
        return label_classed(arena, lock);
    if (lock->naming == NAMED_BY_VARIABLE || lock->naming == NAMED_BY_PROGRAM)
        return arena_printf(arena, "%s (%s)", lock->name, kind);
    if (lock->instances > 1)
        return arena_printf(arena, "%s x %s %s", as_count(lock->instances).text, kind, lock->name);
    return arena_printf(arena, "%s %s", kind, lock->name);
}

const char *label_lock(struct arena *arena, const struct lock *lock)
{
    return with_user(arena, lock, plain_label(arena, lock));
}

const char *describe_fact_lock(struct arena *arena, const struct fact *fact)
{
    const struct lock *lock = fact->lock;
    const char *kind = kind_names[lock->kind];
    const char *side = fact->side == PROFILE_SHARED ? " for reading" : "";
    if (fact->verb == PROFILE_JOINS)
        return lock->name;
    if (lock->naming == NAMED_BY_CLASS)
        return arena_printf(arena, "%s 0x%" PRIx64 "%s", lock->name, fact->address, side);
    if (lock->naming == NAMED_BY_VARIABLE)
        return arena_printf(arena, "%s (%s)%s", lock->name, lock->what ? lock->what : kind, side);
    if (lock->naming == NAMED_BY_PROGRAM)
        return arena_printf(arena, "%s (%s 0x%" PRIx64 ")%s", lock->name, kind, fact->address,
                            side);
    return arena_printf(arena, "%s 0x%" PRIx64 "%s, %s", kind, fact->address, side, lock->name);
}

const char *describe_thread(struct arena *arena, uint32_t tid, const char *name)
{
    return *name ? arena_printf(arena, "%u (%s)", tid, name) : arena_printf(arena, "%u", tid);
}

const char *side_name(const struct lock *lock, enum profile_side side)
{
    if (!lock->sides)
        return NULL;
    return side == PROFILE_SHARED ? "read" : "write";
}

static const char *describe_caller(struct arena *arena, const struct stack *stack)
{
    size_t index = own_frame_from(stack, own_frame_from(stack, 0) + 1);
    if (index >= stack->depth)
        return NULL;
    /* A name further out says more than an offset, and an offset adds nothing to a name. */
    const struct frame *const next = stack->frames[index];
    const struct frame *const named = named_frame_from(stack, index);
    if (named)
        return arena_printf(arena, "%s%s", named == next ? "" : "... ",
                            describe_frame(arena, named));
    return next->module && first_own_frame(stack)->function ? NULL : describe_frame(arena, next);
}

static int places_by_time(const void *left, const void *right)
{
    const struct site *a = &(*(struct place *const *)left)->sum;
    const struct site *b = &(*(struct place *const *)right)->sum;
    const int order = sites_by_time(&a, &b);
    return order ? order
                 : strcmp((*(struct place *const *)left)->where,
                          (*(struct place *const *)right)->where);
}

static place_list group_sites(struct arena *arena, const struct lock *lock, const site_list *sites,
                              const char *describe(struct arena *, const struct stack *))
{
    place_list places = {0};
    struct map by_look = {.arena = arena};
    for (size_t i = 0; i < sites->count; i++) {
        struct site *site = sites->items[i];
        const char *where = describe(arena, site->stack);
        if (!where)
            continue;
        bool is_new = false;
        struct place *place = map_get(&by_look, where, strlen(where), sizeof *place, &is_new);
        if (is_new) {
            *place = (struct place){
                .where = where, .side = side_name(lock, site->side), .sum.stack = site->stack};
            LIST_APPEND(arena, places, place);
        }
        if (place->side != side_name(lock, site->side))
            place->side = NULL;
        LIST_APPEND(arena, place->sites, site);
        place->sum.count = sum_of(place->sum.count, site->count);
        place->sum.ns = sum_of(place->sum.ns, site->ns);
        place->sum.sampled |= site->sampled;
    }
    LIST_SORT(places, places_by_time);
    return places;
}

place_list places_of(struct arena *arena, const struct lock *lock, enum profile_role role)
{
    return group_sites(arena, lock, &lock->sites[role], describe_stack);
}

place_list callers_of(struct arena *arena, const struct lock *lock, const struct place *place)
{
    return group_sites(arena, lock, &place->sites, describe_caller);
}
