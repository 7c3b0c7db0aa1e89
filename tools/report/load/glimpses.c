#include "tools/report/load/glimpses.h"

#include "tools/report/load/rows.h"
#include "tools/report/load/stints.h"

#include <stdlib.h>

static const struct lock *row_of(const struct sampled *sampled, uint32_t id)
{
    const struct snapshot *const snapshot = sampled->resolver->snapshot;
    struct profile_sample sample;
    if (!sample_read(snapshot, id, &sample) ||
        (!sample.certain_ns && !sample.weight_ns && !sample.runnable_ns))
        return NULL;
    if (sample.cause == PROFILE_CAUSE_WAIT)
        return row_for_wait(sampled->resolver, sample.object, sample.stack);
    if (sample.cause == PROFILE_CAUSE_LIBRARY && sampled->library)
        return row_for_wait(sampled->library, sample.object, sample.stack);
    return NULL;
}

static float preempted_share(const struct snapshot *snapshot, uint32_t id)
{
    struct profile_stint stint;
    if (!snapshot_record(snapshot, PROFILE_STINTS, id, &stint) ||
        stint.cpu_wait_ns <= stint.woken_ns)
        return 0;
    const double preempted_ns = (double)(stint.cpu_wait_ns - stint.woken_ns);
    return (float)(preempted_ns / (preempted_ns + (double)stint.running_ns));
}

static struct glimpse interpret(const struct sampled *sampled, const struct profile_glimpse *record)
{
    const struct lock *const row = row_of(sampled, record->sample);
    const struct lock *const held = row_of(sampled, record->holds_up);
    struct glimpse glimpse = {.waits_for = row && lock_is_contention(row) ? row : NULL,
                              .holds = held && held->kind == PROFILE_KIND_MUTEX ? held : NULL,
                              .preempted =
                                  preempted_share(sampled->resolver->snapshot, record->stint),
                              .doing = DOING_GONE};
    if (record->state == PROFILE_GLIMPSE_RUNNABLE)
        glimpse.doing = DOING_RUNNABLE;
    else if (record->state == PROFILE_GLIMPSE_BLOCKED)
        glimpse.doing = row && !glimpse.waits_for && !glimpse.holds ? DOING_IDLE : DOING_ASLEEP;
    return glimpse;
}

static void note_cpus(struct report *report, const struct snapshot *snapshot)
{
    struct profile_sampling sampling = {0};
    snapshot_record(snapshot, PROFILE_SAMPLING, 1, &sampling);
    const double quota = sampling.quota / 1000.0;
    const double cpus = quota > 0 && quota < snapshot->header.cpus ? quota : snapshot->header.cpus;
    if (cpus > report->cpus)
        report->cpus = cpus;
}

static int by_thread_and_time(const void *left, const void *right)
{
    const struct profile_glimpse *const a = left;
    const struct profile_glimpse *const b = right;
    return a->tid != b->tid ? COMPARE(a->tid, b->tid) : COMPARE(a->at_ns, b->at_ns);
}

void load_glimpses(const struct sampled *sampled)
{
    struct report *const report = sampled->resolver->report;
    const struct snapshot *const snapshot = sampled->resolver->snapshot;
    const uint64_t began_ns = snapshot->header.began_ns;
    const uint64_t from_ns = snapshot->since_ns > began_ns ? snapshot->since_ns : began_ns;
    const uint64_t to_ns = snapshot->header.latest_ns;
    /* Runs that are merged may come from different boots. */
    const uint64_t from_unix_ns = sum_of(snapshot->header.began_unix_ns, from_ns - began_ns);
    LIST(struct profile_glimpse) records = {0};
    struct profile_glimpse record;
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_GLIMPSES].count && from_ns < to_ns; id++)
        if (snapshot_record(snapshot, PROFILE_GLIMPSES, id, &record) && record.at_ns < to_ns)
            LIST_APPEND(&sampled->resolver->scratch, records, record);
    LIST_SORT(records, by_thread_and_time);
    if (records.count)
        note_cpus(report, snapshot);

    for (size_t i = 0; i < records.count; i++) {
        const struct profile_glimpse *const next =
            i + 1 < records.count && records.items[i + 1].tid == records.items[i].tid
                ? &records.items[i + 1]
                : NULL;
        const uint64_t at_ns = records.items[i].at_ns > from_ns ? records.items[i].at_ns : from_ns;
        if (next && next->at_ns <= at_ns)
            continue;
        struct glimpse glimpse = interpret(sampled, &records.items[i]);
        glimpse.thread = report->glimpsed_threads;
        glimpse.at_ns = sum_of(from_unix_ns, at_ns - from_ns);
        LIST_APPEND(&report->arena, report->glimpses, glimpse);
        if (next)
            continue;
        const struct glimpse end = {.at_ns = sum_of(from_unix_ns, to_ns - from_ns),
                                    .thread = report->glimpsed_threads++,
                                    .doing = DOING_GONE};
        LIST_APPEND(&report->arena, report->glimpses, end);
    }
}
