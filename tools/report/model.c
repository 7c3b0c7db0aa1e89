#include "tools/report/model.h"

#include <stdlib.h>
#include <string.h>

const char *const kind_names[PROFILE_KIND_COUNT] = {
    [PROFILE_KIND_MUTEX] = "mutex", [PROFILE_KIND_RWLOCK] = "rwlock",
    [PROFILE_KIND_COND] = "cond",   [PROFILE_KIND_BARRIER] = "barrier",
    [PROFILE_KIND_SEM] = "sem",     [PROFILE_KIND_SPIN] = "spin",
    [PROFILE_KIND_FUTEX] = "futex", [PROFILE_KIND_ONCE] = "futex",
    [PROFILE_KIND_JOIN] = "futex",  [PROFILE_KIND_YIELD] = "yield",
};

const char *const detail_names[PROFILE_DETAIL_TRACE + 1] = {"waits", "full", "trace"};

const struct frame cut_frame = {.name = "[stack cut]"};

struct report *report_new(void)
{
    struct report *report = allocated(calloc(1, sizeof *report));
    report->locks_by_key = report->sites_by_key = report->stacks_by_frames =
        report->warnings_by_text = report->running_by_pid = report->directories_seen =
            (struct map){.arena = &report->arena};
    return report;
}

void report_free(struct report *report)
{
    if (report)
        arena_free(&report->arena);
    free(report);
}

void report_warn(struct report *report, const char *warning)
{
    bool is_new = false;
    map_number(&report->warnings_by_text, warning, strlen(warning), &is_new);
    if (is_new)
        LIST_APPEND(&report->arena, report->warnings, warning);
}

void report_add_running(struct report *report, uint32_t pid, const char *command)
{
    bool is_new = false;
    map_number(&report->running_by_pid, &pid, sizeof pid, &is_new);
    const struct unseen running = {.pid = pid, .command = command};
    if (is_new)
        LIST_APPEND(&report->arena, report->still_running, running);
    report->runs_on = true;
}

void process_start_at(struct process *process, uint64_t ns)
{
    if (ns > process->began_ns && ns <= process->ended_ns) {
        process->began_unix_ns += ns - process->began_ns;
        process->began_ns = ns;
    }
}

const struct stack *report_stack(struct report *report, const struct frame *const *frames,
                                 size_t depth)
{
    size_t size = depth * sizeof(const struct frame *);
    bool is_new = false;
    struct stack *stack = map_get(&report->stacks_by_frames, frames, size, sizeof *stack, &is_new);
    if (is_new)
        *stack = (struct stack){arena_copy(&report->arena, frames, size), depth};
    return stack;
}

uint64_t sum_of(uint64_t a, uint64_t b)
{
    return a > INT64_MAX || b > INT64_MAX - a ? INT64_MAX : a + b;
}

static uint64_t larger_of(uint64_t a, uint64_t b)
{
    return sum_of(a > b ? a : b, 0);
}

void report_add_site(struct report *report, struct lock *lock, enum profile_role role,
                     const struct site *site)
{
    const uintptr_t key[] = {(uintptr_t)lock, (uintptr_t)site->stack, 2 * role + site->side};
    bool is_new = false;
    struct site *sum = map_get(&report->sites_by_key, key, sizeof key, sizeof *sum, &is_new);
    if (is_new) {
        *sum = (struct site){.stack = site->stack, .side = site->side};
        LIST_APPEND(&report->arena, lock->sites[role], sum);
    }
    sum->count = sum_of(sum->count, site->count);
    sum->ns = sum_of(sum->ns, site->ns);
    sum->longest_ns = larger_of(sum->longest_ns, site->longest_ns);
    sum->sampled |= site->sampled;
    lock->sampled |= site->sampled;
}

static void add_totals(struct profile_totals *sum, const struct profile_totals *more)
{
    sum->waits = sum_of(sum->waits, more->waits);
    sum->wait_ns = sum_of(sum->wait_ns, more->wait_ns);
    sum->longest_wait_ns = larger_of(sum->longest_wait_ns, more->longest_wait_ns);
    sum->timeouts = sum_of(sum->timeouts, more->timeouts);
    sum->unfinished = sum_of(sum->unfinished, more->unfinished);
    sum->failed_tries = sum_of(sum->failed_tries, more->failed_tries);
    sum->held_back = sum_of(sum->held_back, more->held_back);
    sum->gave_way = sum_of(sum->gave_way, more->gave_way);
    sum->most_waiters = larger_of(sum->most_waiters, more->most_waiters);
    sum->acquisitions = sum_of(sum->acquisitions, more->acquisitions);
    sum->holds = sum_of(sum->holds, more->holds);
    sum->hold_ns = sum_of(sum->hold_ns, more->hold_ns);
    sum->longest_hold_ns = larger_of(sum->longest_hold_ns, more->longest_hold_ns);
    for (size_t i = 0; i < PROFILE_BUCKETS; i++)
        sum->histogram[i] = sum_of(sum->histogram[i], more->histogram[i]);
}

void lock_add_totals(struct lock *lock, enum profile_side side, const struct profile_totals *totals)
{
    add_totals(&lock->total, totals);
    if (lock->sides)
        add_totals(&lock->sides[side], totals);
}

bool lock_is_idle(const struct lock *lock)
{
    return lock->nature == NATURE_REST;
}

bool lock_is_contention(const struct lock *lock)
{
    return lock->nature == NATURE_LOCK;
}

uint64_t sites_ns(const site_list *sites)
{
    uint64_t ns = 0;
    for (size_t i = 0; i < sites->count; i++)
        ns = sum_of(ns, sites->items[i]->ns);
    return ns;
}

uint64_t average_wait_ns(const struct profile_totals *totals)
{
    return totals->waits ? totals->wait_ns / totals->waits : 0;
}

static uint64_t waits_in_histogram(const struct profile_totals *totals)
{
    uint64_t waits = 0;
    for (unsigned i = 0; i < PROFILE_BUCKETS; i++)
        waits = sum_of(waits, totals->histogram[i]);
    return waits;
}

bool has_percentiles(const struct profile_totals *totals)
{
    return waits_in_histogram(totals) >= totals->waits - totals->waits / 2;
}

uint64_t wait_percentile_ns(const struct profile_totals *totals, unsigned percent)
{
    const uint64_t waits = waits_in_histogram(totals);
    double rank = (double)waits * percent / 100;
    if (rank > (double)waits - 1)
        return totals->longest_wait_ns;
    for (unsigned i = 0; i + 1 < PROFILE_BUCKETS; i++) {
        double here = (double)totals->histogram[i];
        if (here > 0 && rank <= here) {
            uint64_t low = profile_bucket_floor(i);
            uint64_t high = profile_bucket_floor(i + 1);
            if (high > totals->longest_wait_ns)
                high = totals->longest_wait_ns;
            return high < low ? high : low + (uint64_t)((double)(high - low) * rank / here);
        }
        rank -= here;
    }
    return totals->longest_wait_ns;
}

int sites_by_time(const void *left, const void *right)
{
    const struct site *a = *(struct site *const *)left;
    const struct site *b = *(struct site *const *)right;
    return a->ns != b->ns ? COMPARE(b->ns, a->ns) : COMPARE(b->count, a->count);
}

int locks_by_time(const void *left, const void *right)
{
    const struct lock *a = *(struct lock *const *)left;
    const struct lock *b = *(struct lock *const *)right;
    if (a->total.wait_ns != b->total.wait_ns)
        return COMPARE(b->total.wait_ns, a->total.wait_ns);
    if (a->total.failed_tries != b->total.failed_tries)
        return COMPARE(b->total.failed_tries, a->total.failed_tries);
    if (a->total.acquisitions != b->total.acquisitions)
        return COMPARE(b->total.acquisitions, a->total.acquisitions);
    return strcmp(a->name, b->name);
}

static int processes_by_age(const void *left, const void *right)
{
    const struct process *a = *(struct process *const *)left;
    const struct process *b = *(struct process *const *)right;
    return a->began_unix_ns != b->began_unix_ns ? COMPARE(a->began_unix_ns, b->began_unix_ns)
                                                : COMPARE(a->pid, b->pid);
}

static uint64_t time_with_a_process(const struct report *report)
{
    uint64_t total = 0;
    uint64_t counted_until = 0;
    for (size_t i = 0; i < report->processes.count; i++) {
        const struct process *process = report->processes.items[i];
        uint64_t began = larger_of(process->began_unix_ns, counted_until);
        uint64_t ended = sum_of(process->began_unix_ns, process->ended_ns - process->began_ns);
        if (ended > began) {
            total += ended - began;
            counted_until = ended;
        }
    }
    return total;
}

/* Two static variables may have one name. The one with less waiting becomes "name #2". */
static void make_name_unique(struct report *report, struct map *uses_by_name, struct lock *lock)
{
    bool is_new = false;
    size_t *uses = map_get(uses_by_name, lock->name, strlen(lock->name),
                           PROFILE_KIND_COUNT * sizeof *uses, &is_new);
    if (++uses[lock->kind] > 1)
        lock->name = arena_printf(&report->arena, "%s #%zu", lock->name, uses[lock->kind]);
}

void report_finish(struct report *report)
{
    LIST_SORT(report->processes, processes_by_age);
    LIST_SORT(report->locks, locks_by_time);
    report->duration_ns = time_with_a_process(report);
    for (size_t i = 0; i < report->processes.count; i++)
        report->paused_ns = larger_of(report->paused_ns, report->processes.items[i]->paused_ns);
    if (report->paused_ns > report->duration_ns)
        report->paused_ns = report->duration_ns;
    struct map uses_by_name = {.arena = &report->arena};
    for (size_t i = 0; i < report->locks.count; i++) {
        struct lock *lock = report->locks.items[i];
        make_name_unique(report, &uses_by_name, lock);
        LIST_SORT(lock->sites[PROFILE_WAITER], sites_by_time);
        LIST_SORT(lock->sites[PROFILE_HOLDER], sites_by_time);
        if (lock_is_idle(lock)) {
            report->idle_ns = sum_of(report->idle_ns, lock->total.wait_ns);
        } else if (!lock_is_contention(lock)) {
            report->unclassed_ns = sum_of(report->unclassed_ns, lock->total.wait_ns);
        } else {
            report->lost_ns = sum_of(report->lost_ns, lock->total.wait_ns);
            report->lost_waits = sum_of(report->lost_waits, lock->total.waits);
        }
    }
}
