/* The report for a terminal: the verdict, a ranking, and the story of the locks that matter. */
#include "tools/report/describe.h"
#include "tools/report/formats/page.h"
#include "tools/report/formats/text_account.h"
#include "tools/report/formats/text_finding.h"
#include "tools/report/formats/text_lock.h"
#include "tools/report/gain/outlook.h"
#include "tools/report/summary.h"
#include "tools/support/words.h"

#include <string.h>

enum {
    USUAL_DETAILS = 2,
    USUAL_OTHER_ROWS = 3,
    SHORTEST_COMMAND = 16,
    MOST_WARNINGS = 10
};

static void print_heading(const struct output *output, const struct report *report,
                          const struct summary *summary)
{
    struct arena *arena = output->scratch;
    const size_t taken = strlen("Lock profile of : ") + strlen(summary->run);
    const size_t columns = page_columns(output);
    const size_t room = columns > taken + SHORTEST_COMMAND ? columns - taken : SHORTEST_COMMAND;
    print_fitted(
        output, "Lock profile of ",
        arena_printf(arena, "%s: %s", shortened(arena, summary->command, room), summary->run));
    for (size_t i = 0; i < report->warnings.count && i < MOST_WARNINGS; i++)
        print_wrapped(output, "Warning: ", report->warnings.items[i]);
    if (report->warnings.count > MOST_WARNINGS)
        fprintf(output->file, "There are %zu more warnings; --format=json has them all.\n",
                report->warnings.count - MOST_WARNINGS);
    for (size_t i = 0; i < report->findings.count; i++)
        print_finding(output, &report->findings.items[i], "\nFinding: ");
    fputc('\n', output->file);
    for (size_t i = 0; i < summary->verdict.count; i++)
        print_wrapped(output, "", summary->verdict.items[i]);
    for (size_t i = 0; i < summary->advice.count; i++)
        print_wrapped(output, "Advice: ", summary->advice.items[i]);
}

static const char *time_of(struct arena *arena, const struct lock *lock)
{
    return arena_printf(arena, "%s%s", lock->totals_sampled ? "~" : "",
                        as_duration(lock->total.wait_ns).text);
}

static const char *waits_of(struct arena *arena, const struct lock *lock)
{
    return arena_printf(arena, "%s%s", lock->totals_sampled ? "~" : "",
                        as_count(lock->total.waits).text);
}

/* The column is left out where nothing is known. */
static const char *gain_cell(struct arena *arena, const struct report *report,
                             const struct lock *lock)
{
    if (report->gain.speedup_at_most == 0)
        return "";
    if (!lock)
        return " speed-up";
    const double speedup = lock->gain.speedup_at_most;
    return arena_printf(arena, "%9s",
                        speedup > 0 ? arena_printf(arena, "<=%sx", as_times(speedup).text) : "?");
}

static void print_row(const struct output *output, const struct report *report,
                      const struct lock *lock, size_t rank)
{
    struct arena *arena = output->scratch;
    const struct profile_totals *total = &lock->total;
    if (!total->waits && !total->wait_ns) {
        const char *figures =
            total->failed_tries
                ? arena_printf(arena, "no waits; %s failed trylock%s",
                               as_count(total->failed_tries).text, plural(total->failed_tries))
                : "no waits";
        print_fitted(output,
                     arena_printf(arena, "%2zu. %*s  ", rank,
                                  43 + (int)strlen(gain_cell(arena, report, NULL)), figures),
                     label_lock(arena, lock));
        return;
    }
    const char *lead =
        arena_printf(arena, "%2zu. %8s %5s%s %10s %8s %8s  ", rank, time_of(arena, lock),
                     as_share(total->wait_ns, report->lost_ns).text, gain_cell(arena, report, lock),
                     waits_of(arena, lock), as_duration(average_wait_ns(total)).text,
                     as_duration(total->longest_wait_ns).text);
    print_fitted(output, lead, label_lock(arena, lock));
}

/* Unasked, a lock that kept no thread out is no row. Such locks sort last. */
static bool is_ranked(const struct output *output, const struct lock *lock)
{
    const struct profile_totals *total = &lock->total;
    return lock_is_contention(lock) &&
           (output->all_details || total->waits || total->wait_ns || total->failed_tries);
}

static void print_ranking(const struct output *output, const struct report *report)
{
    size_t rank = 0;
    for (size_t i = 0; i < report->shown.count; i++) {
        if (!is_ranked(output, report->shown.items[i]))
            continue;
        if (rank == 0)
            fprintf(output->file, "\n%12s %5s%s %10s %8s %8s  %s\n", "time lost", "share",
                    gain_cell(output->scratch, report, NULL), "waits", "average", "longest",
                    "lock");
        print_row(output, report, report->shown.items[i], ++rank);
    }
}

/* Unasked, only the first few locks get a paragraph, and only with a tenth of the time lost. */
static void print_details(const struct output *output, const struct report *report)
{
    size_t rank = 0;
    for (size_t i = 0; i < report->shown.count; i++) {
        const struct lock *lock = report->shown.items[i];
        if (!is_ranked(output, lock))
            continue;
        rank++;
        if (output->all_details ||
            (rank <= USUAL_DETAILS && lock->total.wait_ns >= report->lost_ns / 10))
            print_lock_details(output, lock, arena_printf(output->scratch, "%zu. ", rank));
    }
}

static void print_brief_row(const struct output *output, const struct lock *lock)
{
    struct arena *arena = output->scratch;
    const char *name = label_lock(arena, lock);
    const char *lead = arena_printf(arena, "%12s %11s wait%-1s  ", time_of(arena, lock),
                                    waits_of(arena, lock), plural(lock->total.waits));
    const place_list waiters = places_of(arena, lock, PROFILE_WAITER);
    if (waiters.count && waiters.items[0]->sum.stack->depth && !strstr(name, ", used by ") &&
        !strstr(name, waiters.items[0]->where)) {
        const char *longer = arena_printf(arena, "%s, in %s", name, waiters.items[0]->where);
        if (strlen(lead) + strlen(longer) <= page_columns(output))
            name = longer;
    }
    print_fitted(output, lead, name);
    const place_list wakers = places_of(arena, lock, PROFILE_HOLDER);
    if (wakers.count && wakers.items[0]->sum.stack->depth)
        print_fitted(output,
                     arena_printf(arena, "%*s  woken %sby ", (int)strlen(lead), "",
                                  wakers.count > 1 ? "mostly " : ""),
                     wakers.items[0]->where);
}

/* The rows that are not known to be contention. Returns how many it left out. */
static size_t print_others(const struct output *output, const struct report *report,
                           enum nature nature)
{
    const bool is_idle = nature == NATURE_REST;
    size_t rows = 0;
    size_t left_out = 0;
    for (size_t i = 0; i < report->shown.count; i++) {
        const struct profile_totals *total = &report->shown.items[i]->total;
        if (report->shown.items[i]->nature != nature ||
            (!total->waits && !total->wait_ns && !output->all_details))
            continue;
        if (rows++ == 0)
            fputs(is_idle ? "\nIdle waits (for work or an event; not counted as lost):\n"
                          : "\nUnclassed waits (for a lock, or for work; not counted as lost):\n",
                  output->file);
        if (rows > USUAL_OTHER_ROWS && !output->all_details)
            left_out++;
        else
            print_brief_row(output, report->shown.items[i]);
    }
    for (size_t i = 0; i < report->shown.count && output->all_details; i++)
        if (report->shown.items[i]->nature == nature)
            print_lock_details(output, report->shown.items[i], is_idle ? "Idle: " : "Unclassed: ");
    return left_out;
}

void write_text(const struct report *report, const struct output *output)
{
    struct arena *arena = output->scratch;
    struct summary summary = summarise(arena, report);
    print_heading(output, report, &summary);
    print_ranking(output, report);
    if (summary.is_contended || output->all_details)
        print_details(output, report);
    size_t left_out = report->left_out + print_others(output, report, NATURE_UNCLASSED);
    print_account(output, report);
    left_out += print_others(output, report, NATURE_REST);

    if (left_out)
        LIST_APPEND(arena, summary.notes,
                    arena_printf(arena, "%s more not shown: a report with --top=all lists them.",
                                 as_count(left_out).text));
    if (!report->shown.count && report->locks.count)
        LIST_APPEND(arena, summary.notes, "No lock matches the selection.");
    if (summary.notes.count)
        fputc('\n', output->file);
    for (size_t i = 0; i < summary.notes.count; i++)
        print_wrapped(output, "", summary.notes.items[i]);
}
