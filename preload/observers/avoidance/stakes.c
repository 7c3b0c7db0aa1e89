#include "preload/observers/avoidance/stakes.h"

#include "compat/cpu.h"
#include "compat/fork.h"
#include "lib/wait/wait.h"

#include <errno.h>

/* The holder counts as stopped after a second. In parts, since all threads may have been stopped.
 */
#define NAP_NS (SECOND / NAPS)
enum {
    NAPS = 8
};

/* The lock word is one of these beside the fork epoch. With another epoch it is free. */
enum {
    TABLE_HELD = 1,
    TABLE_CONTENDED = 2,
    TABLE_STOPPED = 3,
    TABLE_STATES = 4,
};

static struct {
    _Atomic uint32_t word;
    uint32_t epoch;
    const struct conflicts *conflicts;
    struct stake *room;
    unsigned capacity;
    unsigned used;
    struct stake *spare;
    struct stake *oldest;
    struct stake *newest;
    uint64_t tickets;
    uint64_t searches;
} table;

static THREAD_LOCAL volatile bool is_inside;

void stakes_start(const struct conflicts *conflicts, struct stake *room, unsigned capacity)
{
    table.conflicts = conflicts;
    table.room = room;
    table.capacity = capacity;
}

static bool take_word(uint32_t free)
{
    uint32_t take_as = free | TABLE_HELD;
    unsigned naps = 0;
    for (struct spin spin = {0};;) {
        uint32_t seen = atomic_load_explicit(&table.word, memory_order_relaxed);
        if (seen <= free) {
            /* Acquire: from stakes_unlock(). */
            if (!atomic_compare_exchange_strong_explicit(
                    &table.word, &seen, take_as, memory_order_acquire, memory_order_relaxed))
                continue;
            spin_won(&spin);
            return true;
        }
        if (seen == (free | TABLE_STOPPED))
            return false;
        if (spin.kind != WAIT_GATE)
            spin = spin_begin(WAIT_GATE, NULL);
        if (spin_again(&spin) ||
            !atomic_compare_exchange_strong(&table.word, &seen, free | TABLE_CONTENDED))
            continue;
        take_as = seen = free | TABLE_CONTENDED;
        const struct deadline patience = deadline_after(NAP_NS);
        if (park(WAIT_GATE, &table.word, take_as, &patience) == ETIMEDOUT && ++naps >= NAPS)
            atomic_compare_exchange_strong(&table.word, &seen, free | TABLE_STOPPED);
    }
}

bool stakes_lock(void)
{
    if (is_inside)
        return false;
    is_inside = true;
    const uint32_t epoch = fork_epoch();
    if (!take_word(epoch * TABLE_STATES)) {
        is_inside = false;
        return false;
    }
    if (table.epoch != epoch) {
        table.epoch = epoch;
        table.used = 0;
        table.spare = table.oldest = table.newest = NULL;
    }
    return true;
}

void stakes_unlock(void)
{
    /* Release: to take_word(). */
    const uint32_t state =
        atomic_exchange_explicit(&table.word, 0, memory_order_release) % TABLE_STATES;
    if (state != TABLE_HELD)
        unpark(&table.word, state == TABLE_STOPPED ? FUTEX_EVERYONE : 1);
    is_inside = false;
}

struct stake *stakes_oldest(void)
{
    return table.oldest;
}

struct stake *stakes_find(pid_t tid, const void *lock)
{
    FOR_EACH_STAKE (stake)
        if (stake->tid == tid && stake->lock == lock)
            return stake;
    return NULL;
}

void stakes_close_claims(struct stake *stake, const struct claim_set *used)
{
    claim_set_remove(&stake->open, used);
    stake->wants = (struct conflicts){0};
    FOR_EACH_CLAIM (claim, &stake->open) {
        claim_set_join(&stake->wants.on_other_lock, &table.conflicts[claim].on_other_lock);
        claim_set_join(&stake->wants.on_same_lock, &table.conflicts[claim].on_same_lock);
    }
}

struct stake *stakes_add(pid_t tid, const void *lock, const struct claim_set *claims)
{
    struct stake *const stake = table.spare                   ? table.spare
                                : table.used < table.capacity ? &table.room[table.used++]
                                                              : NULL;
    if (!stake)
        return NULL;
    if (stake == table.spare)
        table.spare = stake->newer;
    atomic_store_explicit(&stake->state, STAKE_HELD_BACK, memory_order_relaxed);
    stake->tid = tid;
    stake->lock = lock;
    stake->ticket = ++table.tickets;
    stake->claims = stake->open = *claims;
    stakes_close_claims(stake, &(struct claim_set){0});
    stake->holds = 1;
    stake->regard = REGARDED;
    stake->is_surely_held = false;
    stake->stuck_since_ns = 0;

    stake->sibling = stake;
    FOR_EACH_STAKE (earlier)
        if (earlier->tid == tid) {
            earlier->is_surely_held = true;
            if (stake->sibling == stake) {
                stake->sibling = earlier->sibling;
                earlier->sibling = stake;
            }
        }
    stake->newer = NULL;
    stake->older = table.newest;
    *(table.newest ? &table.newest->newer : &table.oldest) = stake;
    table.newest = stake;
    return stake;
}

void stakes_remove(struct stake *stake)
{
    struct stake *before = stake;
    while (before->sibling != stake)
        before = before->sibling;
    before->sibling = stake->sibling;
    *(stake->older ? &stake->older->newer : &table.oldest) = stake->newer;
    *(stake->newer ? &stake->newer->older : &table.newest) = stake->older;
    stake->newer = table.spare;
    table.spare = stake;
}

/* An older request counts as granted, so that no stream of newcomers can keep it out. A thread that
 * has a stake already does not defer like that: the older request may be waiting for it. */
static bool counts_for(const struct stake *stake, const struct stake *asker)
{
    if (stake == asker)
        return true;
    return stake->regard == REGARDED &&
           (atomic_load_explicit(&stake->state, memory_order_relaxed) == STAKE_GRANTED ||
            (stake->ticket < asker->ticket && asker->sibling == asker));
}

/* Whether the thread of `from` may come to wait for `to`. */
static bool may_want(const struct stake *from, const struct stake *to, const struct stake *asker)
{
    bool wants = false;
    bool has_it = false;
    const struct stake *own = from;
    do {
        const bool is_same = own->lock == to->lock;
        has_it |= is_same && own->is_surely_held;
        if (!counts_for(own, asker))
            continue;
        if (is_same && claim_sets_meet(&own->wants.on_same_lock, &to->claims))
            return true;
        wants |= !is_same && claim_sets_meet(&own->wants.on_other_lock, &to->claims);
    } while ((own = own->sibling) != from);
    return wants && !has_it;
}

static bool closes_cycle(const struct stake *from, const struct stake *asker)
{
    const struct stake *own = asker;
    do
        if (may_want(from, own, asker))
            return true;
    while ((own = own->sibling) != asker);
    return false;
}

struct stake *stakes_find_cycle(struct stake *asker)
{
    const uint64_t search = ++table.searches;
    struct stake *last = asker;
    asker->next_reached = NULL;
    for (struct stake *from = asker; from; from = from->next_reached)
        FOR_EACH_STAKE (to) {
            if (to->tid == asker->tid || to->tid == from->tid || to->reached_in == search ||
                !counts_for(to, asker) || !may_want(from, to, asker))
                continue;
            to->reached_in = search;
            to->reached_from = from;
            if (closes_cycle(to, asker))
                return to;
            to->next_reached = NULL;
            last = last->next_reached = to;
        }
    return NULL;
}
