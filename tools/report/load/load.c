#include "tools/report/load/load.h"

#include "tools/report/load/findings.h"
#include "tools/report/load/rows.h"
#include "tools/report/load/samples.h"
#include "tools/report/load/shares.h"
#include "tools/support/words.h"

#include <limits.h>

/* One file on its way into the report. */
struct loading {
    struct resolver resolver;
    struct shares shares;
    struct report *report;
    const struct snapshot *snapshot;
    struct process *process;
    bool wants_events;
};

static uint32_t last_id(const struct loading *loading, enum profile_section_type type)
{
    return loading->snapshot->sections[type].count;
}

/* Passes `sound` on, and remembers a failure for the file's warning. */
static bool expect(struct loading *loading, bool sound)
{
    loading->resolver.saw_corruption |= !sound;
    return sound;
}

static struct process *add_process(struct report *report, const struct snapshot *snapshot)
{
    const struct profile_header *header = &snapshot->header;
    struct process *process = arena_take(&report->arena, 1, sizeof *process);
    uint64_t ended_ns = snapshot->writer ? snapshot->taken_ns : header->latest_ns;
    *process = (struct process){
        .pid = header->pid,
        .cpus = header->cpus,
        .patience_ns = header->patience_ns,
        .command = printable(&report->arena, snapshot_string(snapshot, header->command), PATH_MAX),
        .detail = header->detail,
        .exited = header->flags & PROFILE_EXITED,
        .running = snapshot->writer || snapshot->was_running,
        .outer_pid = snapshot->writer,
        .began_ns = header->began_ns,
        .ended_ns = ended_ns > header->began_ns ? ended_ns : header->began_ns,
        .began_unix_ns = header->began_unix_ns,
        .has_library = true,
        .saw_futexes = header->version >= 2,
    };
    process_start_at(process, snapshot->since_ns);
    if (header->flags & PROFILE_PAUSED)
        process->paused_ns = (uint64_t)header->paused_ns + (header->paused_ns < 0 ? ended_ns : 0);
    if (process->paused_ns > INT64_MAX)
        process->paused_ns = 0;
    LIST_APPEND(&report->arena, report->processes, process);
    if (snapshot->writer)
        report_add_running(report, process->outer_pid, process->command);
    return process;
}

static void note_holds(struct loading *loading, uint32_t object, uint64_t hold_ns)
{
    struct lock *const lock = resolve_lock(&loading->resolver, object);
    if (lock && hold_ns > lock->busiest_hold_ns) {
        lock->busiest_hold_ns = hold_ns;
        lock->busiest_in = loading->process;
    }
}

static void load_totals(struct loading *loading)
{
    uint32_t totals_left = last_id(loading, PROFILE_TOTALS); /* objects do not share them */
    for (uint32_t id = 1; id <= last_id(loading, PROFILE_OBJECTS); id++) {
        struct profile_object object;
        if (!snapshot_record(loading->snapshot, PROFILE_OBJECTS, id, &object))
            continue;
        for (unsigned side = 0; side < COUNT_OF(object.totals); side++) {
            struct profile_totals totals;
            if (!snapshot_record(loading->snapshot, PROFILE_TOTALS, object.totals[side], &totals) ||
                !expect(loading, totals_left > 0))
                continue;
            totals_left--;
            if (!totals.waits && !totals.failed_tries && !totals.acquisitions &&
                !totals.most_waiters)
                continue;
            expect(loading, totals.waits <= INT64_MAX && totals.wait_ns <= INT64_MAX);
            share_totals(&loading->shares, id, side, &totals);
            if (side == PROFILE_EXCLUSIVE && totals.hold_ns && object.instances)
                note_holds(loading, id, totals.hold_ns / object.instances);
        }
    }
}

static void load_sites(struct loading *loading)
{
    for (uint32_t id = 1; id <= last_id(loading, PROFILE_SITES); id++) {
        struct profile_site record;
        if (!snapshot_record(loading->snapshot, PROFILE_SITES, id, &record) ||
            !expect(loading, record.role <= PROFILE_HOLDER && record.side <= PROFILE_SHARED) ||
            (!record.count && !record.ns))
            continue;
        if (record.role == PROFILE_HOLDER) {
            share_waker(&loading->shares, &record);
            continue;
        }
        struct lock *lock = row_for_wait(&loading->resolver, record.object, record.stack);
        if (!lock)
            continue;
        struct site site = {.stack = stack_in_row(&loading->resolver, lock, record.stack),
                            .side = record.side,
                            .sampled = record.sampled,
                            .count = record.count,
                            .ns = record.ns,
                            .longest_ns = record.longest_ns};
        report_add_site(loading->report, lock, record.role, &site);
    }
}

/* Returns the event's lock, or null if the record is of no use. */
static struct lock *resolve_event(struct loading *loading, const struct profile_event *record,
                                  struct event *event)
{
    if (!expect(loading, record->type <= PROFILE_EVENT_HOLD && record->side <= PROFILE_SHARED &&
                             record->state <= PROFILE_WAIT_UNFINISHED &&
                             record->began_ns <= INT64_MAX && record->ended_ns <= INT64_MAX))
        return NULL;
    struct lock *lock = row_for_wait(&loading->resolver, record->object, record->stack);
    if (!lock)
        return NULL;
    *event = (struct event){
        .type = record->type,
        .state = record->state,
        .side = record->side,
        .tid = record->tid,
        .lock = lock,
        .stack = stack_in_row(&loading->resolver, lock, record->stack),
        .began_ns = record->began_ns,
        .ended_ns = record->ended_ns > record->began_ns ? record->ended_ns : record->began_ns,
        .process = loading->process,
    };
    return lock;
}

static void keep_event(struct loading *loading, const struct event *event)
{
    if (loading->wants_events && loading->process->detail == PROFILE_DETAIL_TRACE)
        LIST_APPEND(&loading->report->arena, loading->report->events, *event);
}

/* A thread's latest wait is in no other section yet. */
static void load_latest_wait(struct loading *loading, struct thread *thread,
                             const struct profile_wait *wait)
{
    bool running = wait->state == PROFILE_WAIT_RUNNING;
    struct profile_event record = {
        .type = PROFILE_EVENT_WAIT,
        .side = wait->side,
        .state = wait->state < UINT8_MAX ? (uint8_t)wait->state : UINT8_MAX,
        .tid = thread->tid,
        .object = wait->object,
        .stack = wait->stack,
        .began_ns = wait->began_ns,
        .ended_ns = running ? loading->process->ended_ns : wait->ended_ns,
    };
    struct event event;
    struct lock *lock = resolve_event(loading, &record, &event);
    if (!lock)
        return;
    keep_event(loading, &event);

    uint64_t ns = event.ended_ns - event.began_ns;
    struct profile_totals totals = {.waits = 1,
                                    .wait_ns = ns,
                                    .longest_wait_ns = ns,
                                    .timeouts = wait->state == PROFILE_WAIT_TIMED_OUT,
                                    .unfinished = wait->state == PROFILE_WAIT_UNFINISHED};
    totals.histogram[profile_bucket(ns)] = 1;
    lock_add_totals(lock, event.side, &totals);

    struct site site = {event.stack, event.side, wait->weight > 1, wait->weight, 0, ns};
    if (__builtin_mul_overflow(ns, wait->weight, &site.ns))
        site.ns = INT64_MAX;
    if (site.count)
        report_add_site(loading->report, lock, PROFILE_WAITER, &site);
    if (running) {
        lock->waiting++;
        lock->waiting_ns = sum_of(lock->waiting_ns, ns);
        thread->wait = event;
        thread->holder = wait->holder;
        struct profile_object object;
        if (snapshot_record(loading->snapshot, PROFILE_OBJECTS, wait->object, &object))
            thread->address = object.address;
    }
}

static void load_threads(struct loading *loading)
{
    struct report *report = loading->report;
    for (uint32_t id = 1; id <= last_id(loading, PROFILE_THREADS); id++) {
        struct profile_thread record;
        if (!snapshot_record(loading->snapshot, PROFILE_THREADS, id, &record))
            continue;
        struct thread thread = {.process = loading->process,
                                .tid = record.tid,
                                .name = printable(&report->arena, record.name, sizeof record.name)};
        if (record.wait.state != PROFILE_WAIT_NONE)
            load_latest_wait(loading, &thread, &record.wait);
        LIST_APPEND(&report->arena, report->threads, thread);
    }
}

static void load_events(struct loading *loading)
{
    for (uint32_t id = 1; id <= last_id(loading, PROFILE_EVENTS); id++) {
        struct profile_event record;
        struct event event;
        if (snapshot_record(loading->snapshot, PROFILE_EVENTS, id, &record) &&
            resolve_event(loading, &record, &event))
            keep_event(loading, &event);
    }
}

static void warn_of_losses(const struct loading *loading, const char *name)
{
    static const char *const records[SECTION_TYPES] = {
        [PROFILE_STRINGS] = "name",           [PROFILE_MODULES] = "module",
        [PROFILE_FRAMES] = "stack's frames",  [PROFILE_STACKS] = "stack",
        [PROFILE_OBJECTS] = "lock",           [PROFILE_TOTALS] = "lock's figures",
        [PROFILE_SITES] = "call site",        [PROFILE_THREADS] = "thread",
        [PROFILE_EVENTS] = "timeline event",  [PROFILE_FINDINGS] = "finding",
        [PROFILE_FACTS] = "finding's details"};
    const struct snapshot *snapshot = loading->snapshot;
    struct report *report = loading->report;
    struct arena *arena = &report->arena;
    report->lacks_figures |= snapshot->size < snapshot->header.file_bytes ||
                             (loading->resolver.saw_corruption && !snapshot->writer) ||
                             snapshot->header.flags & PROFILE_CANNOT_GROW;
    if (snapshot->size < snapshot->header.file_bytes)
        report_warn(report,
                    arena_printf(
                        arena, "%s is truncated to %s of %s bytes, so figures are missing.", name,
                        as_count(snapshot->size).text, as_count(snapshot->header.file_bytes).text));
    else if (loading->resolver.saw_corruption && !snapshot->writer)
        report_warn(report, arena_printf(arena, "%s is corrupt, so figures may be wrong.", name));
    if (snapshot->header.flags & PROFILE_CANNOT_GROW)
        report_warn(report,
                    arena_printf(arena, "%s could not grow (a full disk or a size limit).", name));
    if (snapshot->header.flags & PROFILE_CHECKS_GAVE_UP)
        report_warn(report, arena_printf(arena, "In process %u, the checks gave up on something.",
                                         snapshot->header.pid));
    for (size_t type = PROFILE_STRINGS; type <= PROFILE_FACTS; type++) {
        uint64_t dropped = snapshot->sections[type].dropped;
        if (dropped)
            report_warn(report, arena_printf(arena, "In process %u, a %s did not fit %s time%s.",
                                             snapshot->header.pid, records[type],
                                             as_count(dropped).text, plural(dropped)));
    }
}

void load_snapshot(const struct loader *loader, struct samples *samples, struct snapshot *snapshot,
                   const char *name)
{
    if (snapshot_is_sampled(snapshot)) {
        samples_keep(samples, snapshot, name);
        return;
    }
    struct loading loading = {.report = loader->report,
                              .snapshot = snapshot,
                              .process = add_process(loader->report, snapshot),
                              .wants_events = loader->wants_events};
    samples_expect(samples, snapshot, loading.process);
    resolver_begin(&loading.resolver, loader->report, loader->symboliser, snapshot);
    loading.shares = shares_of(&loading.resolver);
    load_totals(&loading);
    load_sites(&loading);
    load_threads(&loading);
    load_findings(&loading.resolver, loading.process);
    if (loader->wants_events)
        load_events(&loading);
    warn_of_losses(&loading, name);
    samples_join(samples, &loading.resolver, loading.process);
    resolver_end(&loading.resolver);
}

bool load_files(const struct loader *loader, const path_list *files)
{
    struct report *report = loader->report;
    struct living own = {.censuses.arena = &report->arena};
    struct living *const living = loader->living ? loader->living : &own;
    struct samples *const samples = samples_new(report, loader->symboliser);
    const path_list ordered = samples_first(&report->arena, files);
    for (size_t i = 0; i < ordered.count; i++) {
        struct snapshot snapshot;
        const char *name = printable(&report->arena, ordered.items[i], PATH_MAX);
        const char *error = snapshot_read(&snapshot, ordered.items[i], living, &report->arena);
        report->lacks_figures |= error != NULL;
        if (error)
            report_warn(report, arena_printf(&report->arena, "%s %s.", name, error));
        else if (!loader->trimmer || loader->trimmer->trim(loader->trimmer, &snapshot))
            load_snapshot(loader, samples, &snapshot, name);
        snapshot_free(&snapshot);
    }
    if (loader->trimmer)
        loader->trimmer->finish(loader->trimmer, report);
    samples_finish(samples);
    return report->processes.count > 0;
}
