#include "tools/report/load/sampled.h"

#include "tools/report/load/rows.h"
#include "tools/report/load/stints.h"
#include "tools/support/words.h"

static void add_to_row(struct resolver *resolver, struct lock *row,
                       const struct profile_sample *sample, uint64_t waits, uint64_t ns)
{
    const uint64_t average_ns = ns / waits;
    const uint64_t seen_ns = sample->longest_ns < ns ? sample->longest_ns : ns;
    const struct site site = {.stack = stack_in_row(resolver, row, sample->stack),
                              .sampled = true,
                              .count = waits,
                              .ns = ns,
                              .longest_ns = seen_ns > average_ns ? seen_ns : average_ns};
    report_add_site(resolver->report, row, PROFILE_WAITER, &site);
    const struct profile_totals totals = {
        .waits = waits, .wait_ns = ns, .longest_wait_ns = site.longest_ns};
    lock_add_totals(row, PROFILE_EXCLUSIVE, &totals);
    row->totals_sampled = row->only_sleeps_seen = true;
}

static void add_waiting_thread(const struct sampled *sampled, const struct stint *stint,
                               struct lock *row, const struct profile_sample *sample,
                               uint64_t row_ns)
{
    struct resolver *const resolver = sampled->resolver;
    struct report *const report = resolver->report;
    const struct profile_stint *const record = &stint->record;
    struct profile_object object;
    if (record->waiting_since_ns > record->ended_ns || record->ended_ns > INT64_MAX ||
        !snapshot_record(resolver->snapshot, PROFILE_OBJECTS, sample->object, &object))
        return;
    const struct thread thread = {.process = sampled->process,
                                  .tid = record->tid,
                                  .name =
                                      printable(&report->arena, record->name, sizeof record->name),
                                  .wait = {.type = PROFILE_EVENT_WAIT,
                                           .state = PROFILE_WAIT_RUNNING,
                                           .tid = record->tid,
                                           .lock = row,
                                           .stack = stack_in_row(resolver, row, sample->stack),
                                           .began_ns = record->waiting_since_ns,
                                           .ended_ns = record->ended_ns,
                                           .process = sampled->process},
                                  .address = object.address};
    LIST_APPEND(&report->arena, report->threads, thread);
    const uint64_t waited_ns = record->ended_ns - record->waiting_since_ns;
    row->waiting++;
    row->waiting_ns = sum_of(row->waiting_ns, waited_ns < row_ns ? waited_ns : row_ns);
}

static void enter_wait(const struct sampled *sampled, const struct stint *stint, struct page *page,
                       struct profile_sample sample, uint32_t id)
{
    struct resolver *const resolver = sampled->resolver;
    const struct portion portion = portion_of(stint, &sample);
    const uint64_t ns = as_figure(portion.blocked_ns + portion.woken_ns);
    struct profile_object object;
    if (!sample.stack &&
        snapshot_record(resolver->snapshot, PROFILE_OBJECTS, sample.object, &object))
        sample.stack = object.origin;
    struct lock *const row = ns ? row_for_wait(resolver, sample.object, sample.stack) : NULL;
    if (!row) {
        page->ns[USE_UNEXPLAINED] += portion.blocked_ns;
        return;
    }
    add_to_row(resolver, row, &sample, portion.waits > 1 ? as_figure(portion.waits) : 1, ns);
    page->ns[use_of(row->nature)] += (double)ns;
    page->ns[USE_CPU_WAIT] -= portion.woken_ns;
    if (stint->record.waiting_in == id && !sampled->after_ns)
        add_waiting_thread(sampled, stint, row, &sample, ns);
}

static void enter_sample(const struct sampled *sampled, const struct stint *stint,
                         struct page *page, const struct profile_sample *sample)
{
    const struct portion portion = portion_of(stint, sample);
    const struct lock *const row =
        sample->cause == PROFILE_CAUSE_LIBRARY && sampled->library
            ? row_for_wait(sampled->library, sample->object, sample->stack)
            : NULL;
    if (row) {
        const double runnable_ns =
            portion.runnable_ns > portion.woken_ns ? portion.runnable_ns : portion.woken_ns;
        page->library_blocked_ns += portion.blocked_ns;
        page->library_woken_ns += portion.woken_ns;
        page->library_runnable_ns += runnable_ns;
        page->library_ns[row->nature] += portion.blocked_ns + runnable_ns;
    } else if (sample->cause == PROFILE_CAUSE_SLEEP) {
        page->ns[USE_IO_AND_SLEEP] += portion.blocked_ns;
        page->uncertain_sleep_ns += portion.uncertain_ns;
    } else {
        page->ns[USE_UNEXPLAINED] += portion.blocked_ns;
    }
}

page_list load_sampled(const struct sampled *sampled)
{
    const struct snapshot *const snapshot = sampled->resolver->snapshot;
    struct arena *const scratch = &sampled->resolver->scratch;
    const struct stint *const stints = stints_read(scratch, snapshot);
    struct report *const report = sampled->resolver->report;
    page_list pages = {0};
    for (uint32_t i = 0; i < snapshot->sections[PROFILE_STINTS].count; i++) {
        const struct stint *const stint = &stints[i];
        struct page *const page = arena_take(scratch, 1, sizeof *page);
        page->name = printable(scratch, stint->record.name, sizeof stint->record.name);
        page->threads = stint->record.threads;
        report->blocks = sum_of(report->blocks, stint->record.blocks);
        page->ns[USE_RUNNING] = stint->running_ns;
        page->ns[USE_CPU_WAIT] = stint->cpu_wait_ns;
        page->ns[USE_UNEXPLAINED] =
            stint->unexplained_ns +
            (double)stint->record.alive * ((double)sampled->before_ns + (double)sampled->after_ns);
        LIST_APPEND(scratch, pages, page);
    }
    struct profile_sample sample;
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_SAMPLES].count; id++) {
        if (!pages.items || !sample_read(snapshot, id, &sample))
            sampled->resolver->saw_corruption = true;
        else if (sample.cause == PROFILE_CAUSE_WAIT)
            enter_wait(sampled, &stints[sample.stint - 1], pages.items[sample.stint - 1], sample,
                       id);
        else
            enter_sample(sampled, &stints[sample.stint - 1], pages.items[sample.stint - 1],
                         &sample);
    }
    return pages;
}
