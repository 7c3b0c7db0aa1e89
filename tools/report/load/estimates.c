#include "tools/report/load/estimates.h"

typedef LIST(uint64_t *) figure_list;

/* One figure of some sites. */
struct column {
    figure_list exact;
    figure_list sampled;
};

static uint64_t sum_of_all(figure_list figures)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < figures.count; i++)
        sum = sum_of(sum, *figures.items[i]);
    return sum;
}

/* It rounds the running sum, so nothing is lost. */
static void scale_to(figure_list figures, uint64_t whole)
{
    const uint64_t sum = sum_of_all(figures);
    uint64_t so_far = 0;
    uint64_t given = 0;
    for (size_t i = 0; i < figures.count && sum; i++) {
        so_far = sum_of(so_far, *figures.items[i]);
        const uint64_t due = (uint64_t)(((__uint128_t)whole * so_far + sum / 2) / sum);
        *figures.items[i] = due - given;
        given = due;
    }
}

/* Exact figures exceed the whole only in a file that was copied while it changed. */
static void fit_column(struct arena *arena, struct column column, uint64_t whole, bool may_grow)
{
    const uint64_t exact = sum_of_all(column.exact);
    if (exact > whole) {
        for (size_t i = 0; i < column.sampled.count; i++)
            LIST_APPEND(arena, column.exact, column.sampled.items[i]);
        scale_to(column.exact, whole);
    } else if (may_grow || sum_of_all(column.sampled) > whole - exact) {
        scale_to(column.sampled, whole - exact);
    }
}

static void add_figure(struct arena *arena, struct column *column, bool sampled, uint64_t *figure)
{
    figure_list *const list = sampled ? &column->sampled : &column->exact;
    LIST_APPEND(arena, *list, figure);
}

static void fit_waiters(struct arena *arena, struct report *report, struct lock *lock,
                        enum profile_side side)
{
    const struct profile_totals *const totals = lock->sides ? &lock->sides[side] : &lock->total;
    struct column times = {0};
    struct column counts = {0};
    for (size_t i = 0; i < lock->sites[PROFILE_WAITER].count; i++) {
        struct site *const site = lock->sites[PROFILE_WAITER].items[i];
        if (lock->sides && site->side != side)
            continue;
        add_figure(arena, &times, site->sampled, &site->ns);
        add_figure(arena, &counts, site->sampled, &site->count);
    }
    fit_column(arena, times, totals->wait_ns, true);
    fit_column(arena, counts, totals->waits, true);

    /* No sample met the rest of the waits, or their sites did not fit in the profile. */
    const uint64_t count = sum_of_all(counts.exact);
    const uint64_t ns = sum_of_all(times.exact);
    if (!times.sampled.count && count < totals->waits && ns < totals->wait_ns)
        report_add_site(report, lock, PROFILE_WAITER,
                        &(struct site){.stack = report_stack(report, NULL, 0),
                                       .side = side,
                                       .count = totals->waits - count,
                                       .ns = totals->wait_ns - ns});
}

static void fit_holders(struct arena *arena, struct lock *lock)
{
    struct column times = {0};
    for (size_t i = 0; i < lock->sites[PROFILE_HOLDER].count; i++) {
        struct site *const site = lock->sites[PROFILE_HOLDER].items[i];
        add_figure(arena, &times, site->sampled, &site->ns);
    }
    fit_column(arena, times, lock->total.wait_ns, false);
}

void fit_estimates(struct report *report)
{
    struct arena scratch = {0};
    for (size_t i = 0; i < report->locks.count; i++) {
        struct lock *const lock = report->locks.items[i];
        fit_waiters(&scratch, report, lock, PROFILE_EXCLUSIVE);
        if (lock->sides)
            fit_waiters(&scratch, report, lock, PROFILE_SHARED);
        fit_holders(&scratch, lock);
    }
    arena_free(&scratch);
}
