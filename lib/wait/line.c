/* The list is guarded by a latch. A giver that finds the latch taken just leaves its unit in the
 * state word, and the latch's holder cannot let go while there is both a unit and a waiter. */
#include "lib/wait/line.h"

#include "compat/fork.h"
#include "lib/wait/until.h"

#define ONE_WAITER (UINT64_C(1) << 32)
#define LATCHED (UINT64_C(1) << 54)
#define EPOCH_SHIFT 55

static uint32_t units_of(uint64_t state)
{
    return (uint32_t)state;
}

static uint32_t waiters_of(uint64_t state)
{
    return (uint32_t)(state % LATCHED / ONE_WAITER);
}

/* The waiters and the latch's holder from before a fork do not exist here. */
static uint64_t living(uint64_t state)
{
    const uint64_t stamp = (uint64_t)fork_epoch() << EPOCH_SHIFT;
    return (state ^ stamp) >> EPOCH_SHIFT == 0 ? state : stamp | units_of(state);
}

static uint64_t read_state(struct line line)
{
    return atomic_load_explicit(line.state, memory_order_relaxed);
}

/* Every change acquires and releases: the list with the latch, the givers' work with the units. */
static bool change(struct line line, uint64_t *expected, uint64_t desired)
{
    return atomic_compare_exchange_weak_explicit(line.state, expected, desired,
                                                 memory_order_acq_rel, memory_order_relaxed);
}

static bool try_latch(struct line line)
{
    uint64_t state = read_state(line);
    while ((living(state) & LATCHED) == 0)
        if (change(line, &state, living(state) | LATCHED))
            return true;
    return false;
}

static void unlink_place(struct place *place)
{
    place->previous->next = place->next;
    place->next->previous = place->previous;
    if (*place->line.first == place)
        *place->line.first = place->next;
    place->queued = false;
}

/* Hands out what it can, takes `leaver` out of the line unless it was served, and unlatches. */
static bool serve_and_unlatch(struct line line, struct place *leaver)
{
    struct place *served = NULL;
    struct place **end = &served;
    bool left = false;
    for (uint64_t state = read_state(line);;) {
        if (units_of(state) > 0 && waiters_of(state) > 0) {
            if (change(line, &state, state - 1 - ONE_WAITER)) {
                *end = *line.first;
                unlink_place(*end);
                end = &(*end)->next;
            }
        } else if (leaver != NULL && leaver->queued) {
            left = change(line, &state, state - ONE_WAITER);
            if (left)
                unlink_place(leaver);
        } else if (change(line, &state, state & ~LATCHED)) {
            break;
        }
        state = read_state(line);
    }
    *end = NULL;
    notify(line.state);

    /* Only now, since the first thread served may free the object. */
    while (served != NULL) {
        struct place *const place = served;
        served = place->next;
        /* Release: to is_served(). */
        atomic_store_explicit(&place->served, true, memory_order_release);
        notify(place);
    }
    return left;
}

bool line_try_take(struct line line)
{
    uint64_t state = read_state(line);
    while (units_of(state) > waiters_of(living(state)))
        if (change(line, &state, state - 1))
            return true;
    return false;
}

static bool add_units(struct line line, uint64_t *expected, uint32_t count)
{
    const uint64_t state = living(*expected);
    const bool ours_to_serve = waiters_of(state) > 0 && (state & LATCHED) == 0;
    if (!change(line, expected, (state + count) | (ours_to_serve ? LATCHED : 0)))
        return false;
    if (ours_to_serve)
        serve_and_unlatch(line, NULL);
    return true;
}

bool line_add_unit(struct line line, uint32_t limit)
{
    uint64_t state = read_state(line);
    while (units_of(state) < limit)
        if (add_units(line, &state, 1))
            return true;
    return false;
}

void line_serve(struct line line, uint32_t count)
{
    uint64_t state = read_state(line);
    for (uint32_t waiters; (waiters = waiters_of(living(state))) > units_of(state);) {
        const uint32_t unserved = waiters - units_of(state);
        if (add_units(line, &state, count < unserved ? count : unserved))
            return;
    }
}

void line_join(struct line line, struct place *place)
{
    *place = (struct place){.line = line, .next = place, .previous = place, .queued = true};
    WAIT_UNTIL(WAIT_GATE, line.state, try_latch(line));
    /* The list is a ring, and means nothing while the count is zero. */
    if (waiters_of(atomic_fetch_add_explicit(line.state, ONE_WAITER, memory_order_relaxed)) == 0) {
        *line.first = place;
    } else {
        place->next = *line.first;
        place->previous = place->next->previous;
        place->previous->next = place;
        place->next->previous = place;
    }
    serve_and_unlatch(line, NULL);
}

static bool is_served(const struct place *place)
{
    return atomic_load_explicit(&place->served, memory_order_acquire);
}

int line_await(struct place *place, enum wait_kind kind, const struct deadline *deadline)
{
    struct until turn = until_begin(kind, place, deadline);
    while (!is_served(place)) {
        const int error = until_pause(&turn);
        if (error != 0)
            return error;
    }
    until_met(&turn);
    return 0;
}

bool line_leave(struct place *place)
{
    WAIT_UNTIL(WAIT_GATE, place->line.state, try_latch(place->line));
    if (serve_and_unlatch(place->line, place))
        return false;
    /* Whoever took us off the list is about to write to our stack. */
    WAIT_UNTIL(WAIT_GATE, place, is_served(place));
    return true;
}
