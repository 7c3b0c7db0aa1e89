#include "tools/report/diff/interval.h"

#include "compat/clock.h"
#include "tools/report/diff/subtract.h"
#include "tools/support/words.h"

/* A file's time is that of the end of its copying, and a directory is copied file by file. */
#define COPYING_NS (500 * MILLISECOND)
/* Samples may be saved this late. */
#define SAVING_NS (3 * SECOND)

/* Positive if `one` has got further. What is in the files counts for more than their times. */
static int compare_progress(const struct copies *one, const struct copies *other)
{
    int by_content = 0;
    int by_time = 0;
    for (size_t i = 0; i < one->all.count; i++) {
        const struct copy *const a = one->all.items[i];
        const struct copy *const b = copy_of(other, a->identity);
        if (!b)
            continue;
        by_content += a->latest_ns != b->latest_ns ? COMPARE(a->latest_ns, b->latest_ns)
                                                   : COMPARE(a->events, b->events);
        by_time += COMPARE(a->taken_ns, b->taken_ns);
    }
    if (!by_content)
        by_content = COMPARE(one->all.count, other->all.count);
    return by_content ? by_content : by_time;
}

/* A copy cannot have been taken after something that it lacks. */
static bool has_false_time(const struct copy *earlier, const struct copy *later)
{
    if (later->latest_ns > earlier->latest_ns && later->taken_ns <= earlier->taken_ns)
        return true;
    struct profile_thread old;
    struct profile_thread thread;
    for (uint32_t id = 1; id <= later->snapshot.sections[PROFILE_THREADS].count; id++) {
        if (!snapshot_record(&later->snapshot, PROFILE_THREADS, id, &thread) || !thread.wait.state)
            continue;
        const bool was_begun = snapshot_record(&earlier->snapshot, PROFILE_THREADS, id, &old) &&
                               is_same_wait(&old.wait, &thread.wait);
        const bool has_ended = was_begun && old.wait.state != thread.wait.state;
        const uint64_t new_ns = has_ended ? thread.wait.ended_ns : thread.wait.began_ns;
        if ((!was_begun || has_ended) && new_ns > earlier->latest_ns &&
            new_ns + COPYING_NS < earlier->taken_ns)
            return true;
    }
    return false;
}

static void go_by_events(const struct copies *copies)
{
    for (size_t i = 0; i < copies->all.count; i++)
        if (!copies->all.items[i]->snapshot.writer)
            copies->all.items[i]->taken_ns = copies->all.items[i]->latest_ns;
}

static void settle_times(struct interval *self)
{
    for (size_t i = 0; i < self->earlier.all.count; i++) {
        const struct copy *const earlier = self->earlier.all.items[i];
        const struct copy *const later = copy_of(&self->later, earlier->identity);
        self->goes_by_events |= later && has_false_time(earlier, later);
    }
    if (self->goes_by_events) {
        go_by_events(&self->earlier);
        go_by_events(&self->later);
    }
    for (size_t i = 0; i < self->earlier.all.count; i++) {
        const struct copy *const copy = self->earlier.all.items[i];
        const uint64_t unix_ns =
            copy->identity.began_unix_ns + (copy->taken_ns - copy->identity.began_ns);
        if (unix_ns > self->from_unix_ns)
            self->from_unix_ns = unix_ns;
    }
}

static bool is_in_interval(const struct interval *self, const struct copy *later)
{
    const struct copy *const earlier = copy_of(&self->earlier, later->identity);
    if (!earlier)
        return later->identity.began_unix_ns +
                   (later->identity.from_outside ? SAVING_NS : COPYING_NS) >=
               self->from_unix_ns;
    /* A live profile that is read twice has no interval worth the name. */
    return later->taken_ns > earlier->taken_ns &&
           !(earlier->snapshot.writer && later->snapshot.writer);
}

/* Samples are saved only now and then, so their interval is not quite the library's. The account
 * needs the two to be equally long, or it gives one thread's waits to another. */
static double stretch_for(const struct interval *self, const struct copy *sampled, uint64_t from_ns,
                          uint64_t to_ns)
{
    const struct copy *const later = library_of(&self->later, sampled);
    const struct copy *const earlier = later ? copy_of(&self->earlier, later->identity) : NULL;
    if (!earlier || to_ns <= from_ns || later->taken_ns <= earlier->taken_ns ||
        later->taken_ns > to_ns + SAVING_NS)
        return 1;
    return (double)(later->taken_ns - earlier->taken_ns) / (double)(to_ns - from_ns);
}

static bool trim(struct trimmer *trimmer, struct snapshot *snapshot)
{
    struct interval *const self = (struct interval *)trimmer;
    const struct identity identity = identity_of(&snapshot->header);
    const struct copy *const later = copy_of(&self->later, identity);
    const struct copy *const earlier = copy_of(&self->earlier, identity);
    if (!later) /* a live process, which has only just made its profile */
        return true;
    if (!is_in_interval(self, later)) {
        self->unmatched += !earlier;
        return false;
    }
    if (!snapshot->writer && snapshot->header.latest_ns < later->taken_ns)
        snapshot->header.latest_ns = later->taken_ns;
    snapshot->was_running = later->may_run_on;
    if (!earlier)
        return true;
    const uint64_t to_ns = snapshot->writer ? snapshot->taken_ns : snapshot->header.latest_ns;
    const uint64_t lasting =
        subtract_snapshot(snapshot, &earlier->snapshot, earlier->taken_ns, to_ns);
    if (identity.from_outside)
        stretch_samples(snapshot, stretch_for(self, later, earlier->taken_ns, to_ns));
    if (later->may_run_on && later->latest_ns == earlier->latest_ns)
        self->lasting_waits += lasting;
    return true;
}

/* A release is blamed for all the delay since the last one, which may precede the interval. */
static void limit_blame(const struct lock *lock)
{
    const site_list *const holders = &lock->sites[PROFILE_HOLDER];
    const uint64_t blamed_ns = sites_ns(holders);
    for (size_t i = 0; blamed_ns > lock->total.wait_ns && i < holders->count; i++) {
        struct site *const site = holders->items[i];
        site->ns = (uint64_t)((double)site->ns / (double)blamed_ns * (double)lock->total.wait_ns);
        if (site->longest_ns > site->ns)
            site->longest_ns = site->ns;
    }
}

static void warn_of_mismatches(const struct interval *self, struct report *report)
{
    struct arena *const arena = &report->arena;
    uint64_t missing = self->unmatched;
    for (size_t i = 0; i < self->earlier.all.count; i++) {
        const struct snapshot *const snapshot = &self->earlier.all.items[i]->snapshot;
        missing += !(snapshot->header.flags & PROFILE_EXITED) &&
                   !copy_of(&self->later, identity_of(&snapshot->header));
        if (snapshot->size < snapshot->header.file_bytes)
            report_warn(report, arena_printf(arena,
                                             "The earlier copy of process %u is truncated, so "
                                             "figures from before the interval may be included.",
                                             snapshot->header.pid));
    }
    if (!missing)
        return;
    report->may_lack_processes = true;
    report_warn(report, arena_printf(arena,
                                     "%s profile%s in only one of the copies, and left out: copy "
                                     "the whole directory each time.",
                                     as_count(missing).text, missing == 1 ? " is" : "s are"));
}

static void finish(struct trimmer *trimmer, struct report *report)
{
    const struct interval *const interval = (const struct interval *)trimmer;
    struct arena *const arena = &report->arena;
    report->is_interval = true;
    for (size_t i = 0; i < report->locks.count; i++)
        limit_blame(report->locks.items[i]);
    warn_of_mismatches(interval, report);
    if (interval->goes_by_events)
        report_warn(report, "The files' times are not those of the copying, so the interval runs "
                            "between the last events in them.");
    if (interval->is_swapped)
        LIST_APPEND(arena, report->notes,
                    "The copy given to --diff is the later one, so the two were swapped.");
    if (interval->lasting_waits)
        LIST_APPEND(arena, report->notes,
                    arena_printf(arena,
                                 "%s wait%s for the whole interval in a process that recorded "
                                 "nothing else. In a copy, one that was killed looks the same.",
                                 as_count(interval->lasting_waits).text,
                                 interval->lasting_waits == 1 ? " lasts" : "s last"));
    LIST_APPEND(arena, report->notes,
                "In an interval, the longest waits and holds and the most waiters at once are "
                "upper bounds.");
}

void interval_find(struct interval *interval, const path_list *first, const path_list *second,
                   struct living *living)
{
    *interval = (struct interval){.trimmer = {trim, finish}, .is_empty = true};
    const struct copies given[] = {copies_read(&interval->arena, first, living),
                                   copies_read(&interval->arena, second, living)};
    interval->is_swapped = compare_progress(&given[0], &given[1]) > 0;
    interval->earlier = given[interval->is_swapped];
    interval->later = given[!interval->is_swapped];
    settle_times(interval);
    for (size_t i = 0; i < interval->later.all.count; i++)
        interval->is_empty &= !is_in_interval(interval, interval->later.all.items[i]);
}

void interval_free(struct interval *interval)
{
    copies_free(&interval->earlier);
    copies_free(&interval->later);
    arena_free(&interval->arena);
}
