#include "tools/report/load/samples.h"

#include "tools/report/gain/gain.h"
#include "tools/report/load/census.h"
#include "tools/report/load/estimates.h"
#include "tools/report/load/glimpses.h"
#include "tools/report/load/sampled.h"
#include "tools/support/clock.h"
#include "tools/support/words.h"

#include <limits.h>
#include <stdlib.h>

#define UNMET_NAME "(too brief)"
/* A file is saved about every second. What a live one lacks for that reason is left out. */
#define SAVING_LAG_NS (3 * SECOND)

struct kept {
    struct snapshot snapshot;
    const char *name;
    struct profile_sampling sampling;
    bool is_loaded;
    struct kept *same_pid;
};

struct samples {
    struct arena arena;
    struct symboliser *symboliser;
    struct books books;
    LIST(struct kept *) all;
    struct map by_pid;
    /* While a profile of the library's is loaded. */
    struct kept *partner;
    uint64_t waits_before_ns[NATURES];
};

struct samples *samples_new(struct report *report, struct symboliser *symboliser)
{
    struct samples *const samples = allocated(calloc(1, sizeof *samples));
    samples->symboliser = symboliser;
    samples->books.report = report;
    samples->books.by_name.arena = samples->by_pid.arena = &samples->arena;
    return samples;
}

static bool is_sampled_file(const char *path)
{
    struct source source;
    const bool is_sampled = source_open(&source, path) && source_is_profile(&source) &&
                            source.header.flags & PROFILE_FROM_OUTSIDE;
    source_close(&source);
    return is_sampled;
}

path_list samples_first(struct arena *arena, const path_list *files)
{
    path_list ordered = {0};
    path_list others = {0};
    for (size_t i = 0; i < files->count; i++) {
        path_list *const list = is_sampled_file(files->items[i]) ? &ordered : &others;
        LIST_APPEND(arena, *list, files->items[i]);
    }
    for (size_t i = 0; i < others.count; i++)
        LIST_APPEND(arena, ordered, others.items[i]);
    return ordered;
}

void samples_keep(struct samples *samples, struct snapshot *snapshot, const char *name)
{
    struct kept *const kept = arena_take(&samples->arena, 1, sizeof *kept);
    *kept = (struct kept){.snapshot = *snapshot, .name = name};
    snapshot_record(snapshot, PROFILE_SAMPLING, 1, &kept->sampling);
    bool is_new = false;
    struct kept **const first = (struct kept **)map_get(
        &samples->by_pid, &snapshot->header.pid, sizeof(uint32_t), sizeof(struct kept *), &is_new);
    kept->same_pid = *first;
    *first = kept;
    LIST_APPEND(&samples->arena, samples->all, kept);
    *snapshot = (struct snapshot){0};
}

/* One that never found the library's profile is known by its time. */
static struct kept *partner_of(const struct samples *samples, const struct profile_header *library)
{
    struct kept *const *const first =
        (struct kept *const *)map_find(&samples->by_pid, &library->pid, sizeof library->pid);
    struct kept *likely = NULL;
    for (struct kept *kept = first ? *first : NULL; kept; kept = kept->same_pid) {
        const struct profile_header *const header = &kept->snapshot.header;
        if (kept->is_loaded)
            continue;
        if (kept->sampling.library_began_ns == library->began_ns)
            return kept;
        if (!kept->sampling.library_began_ns &&
            !(kept->sampling.flags & PROFILE_SAMPLING_ATTACHED) &&
            library->began_unix_ns + SECOND >= header->began_unix_ns &&
            library->began_ns >= header->began_ns && library->began_ns <= header->latest_ns)
            likely = kept;
    }
    return likely;
}

static void sum_waits(const struct report *report, uint64_t waits_ns[NATURES])
{
    for (size_t nature = 0; nature < NATURES; nature++)
        waits_ns[nature] = 0;
    for (size_t i = 0; i < report->locks.count; i++) {
        const struct lock *const lock = report->locks.items[i];
        waits_ns[lock->nature] = sum_of(waits_ns[lock->nature], lock->total.wait_ns);
    }
}

void samples_expect(struct samples *samples, const struct snapshot *library,
                    struct process *process)
{
    if (samples->all.count == 0)
        return;
    sum_waits(samples->books.report, samples->waits_before_ns);
    samples->partner = partner_of(samples, &library->header);
    /* A process that is killed cannot note the time, but the sampler saw how long it lived. */
    const struct kept *const partner = samples->partner;
    if (partner && partner->sampling.library_began_ns && !process->exited && !process->running &&
        partner->snapshot.header.latest_ns > process->ended_ns)
        process->ended_ns = partner->snapshot.header.latest_ns;
}

static void warn_of_losses(const struct kept *kept, const struct resolver *resolver)
{
    struct report *const report = resolver->report;
    const struct snapshot *const snapshot = &kept->snapshot;
    const bool is_damaged =
        snapshot->size < snapshot->header.file_bytes || resolver->saw_corruption;
    report->lacks_figures |= is_damaged;
    if (is_damaged)
        report_warn(report, arena_printf(&report->arena,
                                         "%s is truncated or corrupt, so figures may be wrong.",
                                         kept->name));
    for (size_t type = PROFILE_STRINGS; type < SECTION_TYPES; type++)
        if (snapshot->sections[type].dropped)
            report_warn(report,
                        arena_printf(&report->arena, "In process %u, some samples did not fit.",
                                     snapshot->header.pid));
}

/* Returns for how long the process has outlived its sampling. */
static uint64_t explain_gaps(struct arena *arena, const struct kept *kept, struct process *process)
{
    const struct snapshot *const snapshot = &kept->snapshot;
    process->was_sampled = true;
    if (kept->sampling.refusal)
        process->why_unsampled =
            printable(arena, snapshot_string(snapshot, kept->sampling.refusal), PATH_MAX);
    if (kept->sampling.flags & (PROFILE_SAMPLING_ENDED | PROFILE_SAMPLING_ATTACHED) ||
        process->ended_ns <= snapshot->header.latest_ns + (process->running ? SAVING_LAG_NS : 0))
        return 0;
    return process->ended_ns - snapshot->header.latest_ns;
}

static void load(struct samples *samples, struct kept *kept, struct resolver *library,
                 struct process *process, const uint64_t waits_ns[NATURES])
{
    struct report *const report = samples->books.report;
    struct resolver resolver;
    resolver_begin(&resolver, report, samples->symboliser, &kept->snapshot);
    const uint64_t began_ns = kept->snapshot.header.began_ns;
    const bool came_late =
        kept->sampling.flags & PROFILE_SAMPLING_ATTACHED && began_ns > process->began_ns;
    const struct sampled sampled = {.resolver = &resolver,
                                    .library = library,
                                    .process = process,
                                    .before_ns = came_late ? began_ns - process->began_ns : 0,
                                    .after_ns = explain_gaps(&report->arena, kept, process)};
    page_list pages = load_sampled(&sampled);
    struct page unmet = {.name = UNMET_NAME};
    /* Threads' last moments alone add up to a little. */
    if (kept->sampling.unmet_cpu_ns >= 10 * MILLISECOND)
        unmet.ns[USE_RUNNING] = (double)kept->sampling.unmet_cpu_ns;
    LIST_APPEND(&resolver.scratch, pages, &unmet);
    books_enter(&samples->books, &pages, waits_ns);
    for (size_t i = 0; i < pages.count; i++)
        process->work_ns = sum_of(process->work_ns, as_figure(pages.items[i]->ns[USE_RUNNING] +
                                                              pages.items[i]->ns[USE_CPU_WAIT]));
    report->system_ns = sum_of(report->system_ns, kept->sampling.system_ns);
    load_glimpses(&sampled);
    warn_of_losses(kept, &resolver);
    resolver_end(&resolver);
    kept->is_loaded = true;
}

void samples_join(struct samples *samples, struct resolver *library, struct process *process)
{
    if (samples->all.count == 0)
        return;
    uint64_t waits_ns[NATURES];
    sum_waits(samples->books.report, waits_ns);
    for (size_t nature = 0; nature < NATURES; nature++)
        waits_ns[nature] -= samples->waits_before_ns[nature];
    struct kept *const partner = samples->partner;
    if (partner) {
        load(samples, partner, partner->sampling.library_began_ns ? library : NULL, process,
             waits_ns);
        return;
    }
    struct page *page = &(struct page){.name = "(not sampled)"};
    books_enter(&samples->books, &(page_list){&page, 1}, waits_ns);
}

static void load_alone(struct samples *samples, struct kept *kept)
{
    struct report *const report = samples->books.report;
    const struct snapshot *const snapshot = &kept->snapshot;
    const struct profile_header *const header = &snapshot->header;
    const bool has_ended = kept->sampling.flags & PROFILE_SAMPLING_ENDED;
    const bool is_running =
        !has_ended && census_has(kept->sampling.outer_pid, kept->sampling.started_ticks);
    struct process *const process = arena_take(&report->arena, 1, sizeof *process);
    *process = (struct process){
        .pid = header->pid,
        .outer_pid = is_running ? kept->sampling.outer_pid : 0,
        .cpus = header->cpus,
        .command = printable(&report->arena, snapshot_string(snapshot, header->command), PATH_MAX),
        .running = is_running,
        .began_ns = header->began_ns,
        .ended_ns = header->latest_ns > header->began_ns ? header->latest_ns : header->began_ns,
        .began_unix_ns = header->began_unix_ns,
    };
    process_start_at(process, snapshot->since_ns);
    load(samples, kept, NULL, process, (uint64_t[NATURES]){0});
    /* Which of a run's brief helpers are met is a matter of chance, so they are not listed. */
    if (kept->sampling.flags & (PROFILE_SAMPLING_FIRST | PROFILE_SAMPLING_ATTACHED) ||
        process->why_unsampled || snapshot->sections[PROFILE_OBJECTS].count ||
        report->processes.count == 0)
        LIST_APPEND(&report->arena, report->processes, process);
}

void samples_finish(struct samples *samples)
{
    for (size_t i = 0; i < samples->all.count; i++) {
        if (!samples->all.items[i]->is_loaded)
            load_alone(samples, samples->all.items[i]);
        snapshot_free(&samples->all.items[i]->snapshot);
    }
    fit_estimates(samples->books.report);
    report_finish(samples->books.report);
    books_close(&samples->books);
    gain_estimate(samples->books.report);
    arena_free(&samples->arena);
    free(samples);
}
