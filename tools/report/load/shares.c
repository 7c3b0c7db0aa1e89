#include "tools/report/load/shares.h"

#include "tools/report/load/rows.h"

#include <stdlib.h>

struct amount {
    double count;
    double ns;
};

/* The totals lack the threads' latest waits, but the wakers have been blamed for those too. */
enum scope {
    IN_TOTALS,
    WITH_LATEST,
    SCOPES
};

struct share {
    struct lock *row;
    struct amount waits[SCOPES];
    uint64_t longest_ns;
};

struct division {
    LIST(struct share *) shares;
    struct amount waits[SCOPES];
};

enum {
    /* A waker goes to no more rows than this, or a small file could make a huge report. */
    MOST_ROWS_FOR_WAKER = 16
};

static void add_amount(struct amount *sum, uint64_t count, uint64_t ns)
{
    sum->count += (double)count;
    sum->ns += (double)ns;
}

static void add_waits(struct shares *shares, const struct profile_site *site, enum scope from)
{
    struct lock *const row = row_for_wait(shares->resolver, site->object, site->stack);
    if (!row)
        return;
    struct division *const division = &shares->by_object[site->object - 1];
    const uintptr_t key[] = {site->object, (uintptr_t)row};
    bool is_new = false;
    struct share *const share =
        map_get(&shares->by_object_and_row, key, sizeof key, sizeof *share, &is_new);
    if (is_new) {
        share->row = row;
        LIST_APPEND(&shares->resolver->scratch, division->shares, share);
    }
    for (size_t scope = from; scope < SCOPES; scope++) {
        add_amount(&share->waits[scope], site->count, site->ns);
        add_amount(&division->waits[scope], site->count, site->ns);
    }
    if (site->longest_ns > share->longest_ns)
        share->longest_ns = site->longest_ns;
}

static int shares_by_time(const void *left, const void *right)
{
    const struct share *const a = *(struct share *const *)left;
    const struct share *const b = *(struct share *const *)right;
    return COMPARE(b->waits[WITH_LATEST].ns, a->waits[WITH_LATEST].ns);
}

static uint32_t kind_of(const struct shares *shares, uint32_t id)
{
    struct profile_object object;
    return snapshot_record(shares->resolver->snapshot, PROFILE_OBJECTS, id, &object)
               ? object.kind
               : PROFILE_KIND_COUNT;
}

static void add_all_waits(struct shares *shares, bool yields)
{
    const struct snapshot *const snapshot = shares->resolver->snapshot;
    struct profile_site site;
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_SITES].count; id++)
        if (snapshot_record(snapshot, PROFILE_SITES, id, &site) && site.role == PROFILE_WAITER &&
            (site.count || site.ns) &&
            (kind_of(shares, site.object) == PROFILE_KIND_YIELD) == yields)
            add_waits(shares, &site, IN_TOTALS);
    struct profile_thread thread;
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_THREADS].count; id++) {
        const struct profile_wait *const wait = &thread.wait;
        if (!snapshot_record(snapshot, PROFILE_THREADS, id, &thread) || !wait->state ||
            (kind_of(shares, wait->object) == PROFILE_KIND_YIELD) != yields)
            continue;
        const bool has_ended = wait->ended_ns > wait->began_ns;
        site = (struct profile_site){.object = wait->object,
                                     .stack = wait->stack,
                                     .count = 1,
                                     .ns = has_ended ? wait->ended_ns - wait->began_ns : 0};
        add_waits(shares, &site, WITH_LATEST);
    }
}

struct shares shares_of(struct resolver *resolver)
{
    const uint32_t objects = resolver->snapshot->sections[PROFILE_OBJECTS].count;
    struct shares shares = {resolver,
                            arena_take(&resolver->scratch, objects, sizeof(struct division)),
                            {.arena = &resolver->scratch}};
    add_all_waits(&shares, false);
    add_all_waits(&shares, true);
    for (uint32_t i = 0; i < objects; i++)
        LIST_SORT(shares.by_object[i].shares, shares_by_time);
    return shares;
}

/* It has a share. Null for an unknown object, and for a futex on which nobody came to sleep. */
static const struct division *division_of(struct shares *shares, uint32_t object, bool had_waits)
{
    if (object == 0 || object > shares->resolver->snapshot->sections[PROFILE_OBJECTS].count)
        return NULL;
    const struct division *const division = &shares->by_object[object - 1];
    if (!division->shares.count && (had_waits || kind_of(shares, object) != PROFILE_KIND_FUTEX))
        add_waits(shares, &(struct profile_site){.object = object}, IN_TOTALS);
    return division->shares.count ? division : NULL;
}

/* Moves a fraction of `whole` out of what is left of it. */
static uint64_t take(uint64_t *left, uint64_t whole, double part, double of)
{
    const double exact = of > 0 ? (double)whole * part / of + 0.5 : 0;
    const uint64_t taken = exact < (double)*left ? (uint64_t)exact : *left;
    *left -= taken;
    return taken;
}

static struct profile_totals take_totals(struct profile_totals *left,
                                         const struct profile_totals *whole,
                                         const struct share *share, struct amount all)
{
    const struct amount own = share->waits[IN_TOTALS];
    struct profile_totals part = {
        .waits = take(&left->waits, whole->waits, own.count, all.count),
        .wait_ns = take(&left->wait_ns, whole->wait_ns, own.ns, all.ns),
        .longest_wait_ns = share->longest_ns,
        .timeouts = take(&left->timeouts, whole->timeouts, own.count, all.count),
        .unfinished = take(&left->unfinished, whole->unfinished, own.count, all.count),
        .most_waiters = whole->most_waiters,
    };
    for (unsigned i = 0; i <= profile_bucket(share->longest_ns); i++)
        part.histogram[i] = take(&left->histogram[i], whole->histogram[i], own.count, all.count);
    return part;
}

void share_totals(struct shares *shares, uint32_t object, enum profile_side side,
                  const struct profile_totals *totals)
{
    const struct division *const division =
        division_of(shares, object, totals->waits || totals->wait_ns);
    if (!division)
        return;
    struct profile_object record;
    if (snapshot_record(shares->resolver->snapshot, PROFILE_OBJECTS, object, &record) &&
        (record.flags & PROFILE_OBJECT_BATCHED))
        for (size_t i = 0; i < division->shares.count; i++)
            ((const struct share *)division->shares.items[i])->row->totals_sampled = true;
    struct profile_totals left = *totals;
    for (size_t i = 1; i < division->shares.count; i++) {
        const struct share *const share = division->shares.items[i];
        const struct profile_totals part =
            take_totals(&left, totals, share, division->waits[IN_TOTALS]);
        lock_add_totals(share->row, side, &part);
    }
    const struct share *const largest = division->shares.items[0];
    if (division->shares.count > 1 && largest->longest_ns)
        left.longest_wait_ns = largest->longest_ns;
    lock_add_totals(largest->row, side, &left);
}

static void add_waker(struct shares *shares, struct lock *row, const struct profile_site *waker,
                      uint64_t count, uint64_t ns)
{
    const struct site site = {.stack = stack_in_row(shares->resolver, row, waker->stack),
                              .side = waker->side,
                              .sampled = waker->sampled,
                              .count = count,
                              .ns = ns,
                              .longest_ns = waker->longest_ns < ns ? waker->longest_ns : ns};
    if (count || ns)
        report_add_site(shares->resolver->report, row, PROFILE_HOLDER, &site);
}

void share_waker(struct shares *shares, const struct profile_site *waker)
{
    const struct division *const division = division_of(shares, waker->object, false);
    if (!division)
        return;
    const struct amount all = division->waits[WITH_LATEST];
    struct profile_site left = *waker;
    for (size_t i = 1; i < division->shares.count && i < MOST_ROWS_FOR_WAKER; i++) {
        const struct share *const share = division->shares.items[i];
        const struct amount own = share->waits[WITH_LATEST];
        const uint64_t count = take(&left.count, waker->count, own.count, all.count);
        add_waker(shares, share->row, waker, count, take(&left.ns, waker->ns, own.ns, all.ns));
    }
    add_waker(shares, division->shares.items[0]->row, waker, left.count, left.ns);
}
