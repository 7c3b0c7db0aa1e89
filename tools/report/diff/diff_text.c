/* A comparison for a terminal: what changed, the locks side by side, and where in the code. */
#include "tools/report/account.h"
#include "tools/report/describe.h"
#include "tools/report/diff/blind_spots.h"
#include "tools/report/diff/judgement.h"
#include "tools/report/diff/writers.h"
#include "tools/report/formats/page.h"

#include <stdlib.h>
#include <string.h>

enum {
    USUAL_DETAILS = 2,
    USUAL_OTHER_ROWS = 3,
    USUAL_PLACES = 3,
    MOST_WARNINGS = 10
};

static void print_heading(const struct output *output, const struct comparison *comparison,
                          const struct judgement *judgement)
{
    struct arena *const arena = output->scratch;
    for (enum when when = BEFORE; when <= AFTER; when++) {
        const struct run *const run = &comparison->runs[when];
        const struct summary summary = summarise(arena, run->report);
        print_fitted(output, when == BEFORE ? "Before: " : "After:  ",
                     arena_printf(arena, "%s: %s", run->path, summary.run));
        if (when == AFTER ||
            strcmp(summary.command, comparison->runs[AFTER].report->processes.items[0]->command) !=
                0)
            print_fitted(output, "        ", summary.command);
    }
    for (size_t i = 0; i < judgement->warnings.count && i < MOST_WARNINGS; i++)
        print_wrapped(output, "Warning: ", judgement->warnings.items[i]);
    if (judgement->warnings.count > MOST_WARNINGS)
        fprintf(output->file, "There are %zu more warnings; --format=json has them all.\n",
                judgement->warnings.count - MOST_WARNINGS);
    fputc('\n', output->file);
    for (size_t i = 0; i < judgement->verdict.count; i++)
        print_wrapped(output, "", judgement->verdict.items[i]);
}

static void print_account(const struct output *output, const struct comparison *comparison)
{
    const struct account *const before = &comparison->runs[BEFORE].report->account;
    const struct account *const after = &comparison->runs[AFTER].report->account;
    if (!before->threads || !after->threads)
        return;
    fprintf(output->file, "\n%12s %8s %7s  %s\n", "before", "after", "change", "the threads' time");
    for (size_t use = 0; use < USE_COUNT; use++)
        if (before->ns[use] || after->ns[use])
            fprintf(output->file, "%12s %8s %7s  %s\n", as_duration(before->ns[use]).text,
                    as_duration(after->ns[use]).text,
                    as_change(before->ns[use], after->ns[use]).text, use_words[use].heading);
}

/* `figure`, unless that run has no such lock. */
static struct figure cell(const struct change *change, enum when when, struct figure figure)
{
    if (change->locks[when].count)
        return figure;
    return change->match == MATCH_UNSEEN ? (struct figure){"?"} : (struct figure){"-"};
}

static const char *time_cell(struct arena *arena, const struct change *change, enum when when)
{
    return arena_printf(arena, "%s%s", change->sum[when].totals_sampled ? "~" : "",
                        cell(change, when, as_duration(change_ns(change, when))).text);
}

static struct figure change_cell(const struct change *change)
{
    switch (change->match) {
    case MATCH_GONE:
        return (struct figure){"gone"};
    case MATCH_NEW:
        return (struct figure){"new"};
    case MATCH_UNSEEN:
        return (struct figure){"unseen"};
    default:
        return as_change(change_ns(change, BEFORE), change_ns(change, AFTER));
    }
}

static void print_row(const struct output *output, const struct change *change, size_t rank)
{
    const struct profile_totals *const before = &change->sum[BEFORE].total;
    const struct profile_totals *const after = &change->sum[AFTER].total;
    const char *const lead = arena_printf(
        output->scratch, "%3s %8s %8s %7s %12s %10s  ",
        change->nature == NATURE_LOCK ? arena_printf(output->scratch, "%zu.", rank) : "",
        time_cell(output->scratch, change, BEFORE), time_cell(output->scratch, change, AFTER),
        change_cell(change).text, cell(change, BEFORE, as_count(before->waits)).text,
        cell(change, AFTER, as_count(after->waits)).text);
    print_fitted(output, lead, change->label);
}

/* Returns how many it left out. */
static size_t print_table(const struct output *output, const struct comparison *comparison,
                          enum nature nature)
{
    static const char *const titles[] = {[NATURE_LOCK] = "time lost, by lock",
                                         [NATURE_REST] = "idle waits (not counted as lost)",
                                         [NATURE_UNCLASSED] = "waits that may be either"};
    size_t rank = 0;
    size_t left_out = 0;
    for (size_t i = 0; i < comparison->shown.count; i++) {
        if (comparison->shown.items[i]->nature != nature)
            continue;
        if (rank++ == 0)
            fprintf(output->file, "\n%12s %8s %7s %12s %10s  %s\n", "before", "after", "change",
                    "waits before", "after", titles[nature]);
        if (nature != NATURE_LOCK && rank > USUAL_OTHER_ROWS && !output->all_details)
            left_out++;
        else
            print_row(output, comparison->shown.items[i], rank);
    }
    return left_out;
}

static site_change_list by_function(struct arena *arena, const site_change_list *sites)
{
    site_change_list places = {0};
    struct map by_name = {.arena = arena};
    for (size_t i = 0; i < sites->count; i++) {
        const struct site_change *const site = sites->items[i];
        const char *const name = describe_stack(arena, site->stack);
        bool is_new = false;
        struct site_change *const sum = map_get(&by_name, name, strlen(name), sizeof *sum, &is_new);
        if (is_new) {
            sum->stack = site->stack;
            LIST_APPEND(arena, places, sum);
        }
        for (enum when when = BEFORE; when <= AFTER; when++)
            sum->ns[when] = sum_of(sum->ns[when], site->ns[when]);
        sum->sampled |= site->sampled;
    }
    LIST_SORT(places, site_changes_by_size);
    return places;
}

static void print_sites(const struct output *output, const char *title,
                        const site_change_list *sites)
{
    struct arena *const arena = output->scratch;
    const site_change_list places = output->whole_stacks ? *sites : by_function(arena, sites);
    if (places.count)
        fprintf(output->file, "   %s:\n", title);
    const size_t most = output->whole_stacks || output->all_details ? SIZE_MAX : USUAL_PLACES;
    for (size_t i = 0; i < places.count && i < most; i++) {
        const struct site_change *const place = places.items[i];
        const char *const mark = place->sampled ? "~" : "";
        const char *const lead =
            arena_printf(arena, "%12s %8s %7s  ",
                         arena_printf(arena, "%s%s", mark, as_duration(place->ns[BEFORE]).text),
                         arena_printf(arena, "%s%s", mark, as_duration(place->ns[AFTER]).text),
                         as_change(place->ns[BEFORE], place->ns[AFTER]).text);
        const struct stack *const stack = place->stack;
        const bool is_whole = output->whole_stacks && stack->depth;
        print_fitted(output, lead,
                     is_whole ? stack->frames[0]->name : describe_stack(arena, stack));
        for (size_t j = 1; is_whole && j < stack->depth; j++)
            print_fitted(output, arena_printf(arena, "%*sfrom ", (int)strlen(lead) + 2, ""),
                         stack->frames[j]->name);
    }
    if (places.count > most)
        fprintf(output->file, "%31sand %zu more\n", "", places.count - most);
}

static const char *describe_figures(struct arena *arena, const struct profile_totals *before,
                                    const struct profile_totals *after)
{
    const char *const waits = arena_printf(
        arena, "average wait %s, then %s; longest %s, then %s",
        as_duration(average_wait_ns(before)).text, as_duration(average_wait_ns(after)).text,
        as_duration(before->longest_wait_ns).text, as_duration(after->longest_wait_ns).text);
    if (!before->holds || !after->holds)
        return waits;
    return arena_printf(arena, "%s; held %s, then %s", waits, as_duration(before->hold_ns).text,
                        as_duration(after->hold_ns).text);
}

static void print_change(const struct output *output, const struct change *change, const char *lead)
{
    struct arena *const arena = output->scratch;
    fputc('\n', output->file);
    print_fitted(output, lead, change->label);
    if (change->match == MATCH_PAIRED) {
        const struct lock *const before = change->locks[BEFORE].items[0];
        const struct lock *const after = change->locks[AFTER].items[0];
        if (strcmp(before->name, after->name) != 0)
            print_fitted(output, "   was ", label_lock(arena, before));
        if (*before->algorithm && *after->algorithm &&
            strcmp(before->algorithm, after->algorithm) != 0)
            print_fitted(output, "   algorithm ",
                         arena_printf(arena, "%s, then %s", before->algorithm, after->algorithm));
    }
    if (change->locks[BEFORE].count && change->locks[AFTER].count &&
        !change->sum[BEFORE].only_sleeps_seen && !change->sum[AFTER].only_sleeps_seen)
        print_wrapped(
            output, "   ",
            describe_figures(arena, &change->sum[BEFORE].total, &change->sum[AFTER].total));
    if (change->match == MATCH_UNSEEN) {
        print_wrapped(output, "   ", "Only one of the runs could see it.");
        return;
    }
    print_sites(output, "Who made them wait", &change->sites[PROFILE_HOLDER]);
    print_sites(output, "Who waited", &change->sites[PROFILE_WAITER]);
}

/* Unasked, only the first few get a paragraph, and only for a twentieth of the time lost. */
static void print_details(const struct output *output, const struct comparison *comparison)
{
    const uint64_t *const lost = comparison->lost_ns;
    const uint64_t least_ns = (lost[BEFORE] > lost[AFTER] ? lost[BEFORE] : lost[AFTER]) / 20;
    size_t rank = 0;
    for (size_t i = 0; i < comparison->shown.count; i++) {
        const struct change *const change = comparison->shown.items[i];
        const bool is_lock = change->nature == NATURE_LOCK;
        rank += is_lock;
        if (output->all_details ||
            (is_lock && rank <= USUAL_DETAILS &&
             distance(change_ns(change, BEFORE), change_ns(change, AFTER)) > least_ns))
            print_change(output, change,
                         is_lock ? arena_printf(output->scratch, "%zu. ", rank) : "Not lost: ");
    }
}

void write_comparison_text(const struct comparison *comparison, const struct output *output)
{
    struct arena *const arena = output->scratch;
    struct judgement judgement = judge_comparison(comparison);
    print_heading(output, comparison, &judgement);
    print_account(output, comparison);
    size_t left_out = comparison->left_out + print_table(output, comparison, NATURE_LOCK);
    left_out += print_table(output, comparison, NATURE_UNCLASSED);
    left_out += print_table(output, comparison, NATURE_REST);
    print_details(output, comparison);

    if (left_out)
        LIST_APPEND(arena, judgement.notes,
                    arena_printf(arena, "%s more not shown: --top=all lists them.",
                                 as_count(left_out).text));
    if (!comparison->shown.count && comparison->changes.count)
        LIST_APPEND(arena, judgement.notes, "No lock matches the selection.");
    if (judgement.notes.count)
        fputc('\n', output->file);
    for (size_t i = 0; i < judgement.notes.count; i++)
        print_wrapped(output, "", judgement.notes.items[i]);
}
