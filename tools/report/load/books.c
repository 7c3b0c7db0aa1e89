#include "tools/report/load/books.h"

#include "tools/report/extremes.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_NAMES = 200
};

uint64_t as_figure(double value)
{
    if (!(value > 0))
        return 0;
    return value < 0x1p62 ? (uint64_t)(value + 0.5) : INT64_MAX;
}

enum time_use use_of(enum nature nature)
{
    if (nature == NATURE_UNCLASSED)
        return USE_UNEXPLAINED;
    return nature == NATURE_LOCK ? USE_LOCKS : USE_IDLE;
}

static double sum_over(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return sum;
}

static double life_of(const struct page *page)
{
    return sum_over(page->ns, USE_COUNT) + page->library_blocked_ns;
}

static double room_in(const struct page *page)
{
    const double room = life_of(page) - page->ns[USE_LOCKS] - page->ns[USE_IDLE] -
                        sum_over(page->settled_ns, NATURES);
    return room > 0 ? room : 0;
}

/* The claims that a page has on waits of one nature, the best founded first. */
enum claim {
    SEEN,       /* its samples were in such waits */
    SEEN_OTHER, /* or in waits that were then counted as another sort, as a condvar's retake is */
    UNEXPLAINED,
    ROOM,
    LIFE,
    CLAIMS
};

static double claim_of(const struct page *page, enum nature nature, enum claim claim)
{
    const double spare_ns =
        sum_over(page->library_ns, NATURES) - sum_over(page->settled_ns, NATURES);
    const double open_ns = spare_ns + page->ns[USE_UNEXPLAINED];
    switch (claim) {
    case SEEN:
        return page->library_ns[nature];
    case SEEN_OTHER:
        return spare_ns > 0 ? spare_ns : 0;
    case UNEXPLAINED:
        return open_ns > 0 ? open_ns : 0;
    case ROOM:
        /* Those that were seen waiting come first here too. */
        return least(room_in(page), page->library_ns[nature]);
    default:
        return room_in(page);
    }
}

/* Returns what the claims do not cover. */
static double share_out(const page_list *pages, enum nature nature, enum claim claim, double ns)
{
    double claimed = 0;
    for (size_t i = 0; i < pages->count; i++)
        claimed += claim_of(pages->items[i], nature, claim);
    const double given = least(ns, claimed);
    for (size_t i = 0; i < pages->count && given > 0; i++)
        pages->items[i]->settled_ns[nature] +=
            given * claim_of(pages->items[i], nature, claim) / claimed;
    return ns - given;
}

/* Takes up to `wanted` from some uses, in proportion. Returns what it took. */
static double take(struct page *page, double wanted, unsigned uses)
{
    double there = 0;
    for (size_t use = 0; use < USE_COUNT; use++)
        there += uses >> use & 1 ? page->ns[use] : 0;
    const double taken = least(wanted, there);
    if (!(taken > 0))
        return 0;
    for (size_t use = 0; use < USE_COUNT; use++)
        if (uses >> use & 1)
            page->ns[use] -= taken * page->ns[use] / there;
    return taken;
}

static void settle(struct page *page)
{
    static const unsigned runnable = 1U << USE_RUNNING | 1U << USE_CPU_WAIT;
    double owed = sum_over(page->settled_ns, NATURES) - page->library_blocked_ns;
    /* The samples gave the waits too much: at sleep's cost, or else by a guess at a thread's end.
     */
    if (owed < 0)
        page->ns[USE_IO_AND_SLEEP] += least(-owed, page->uncertain_sleep_ns);
    const double woken = take(page, least(owed, page->library_woken_ns), 1U << USE_CPU_WAIT);
    owed -= woken;
    owed -= take(page, least(owed, page->library_runnable_ns - woken), runnable);
    owed -= take(page, owed, 1U << USE_UNEXPLAINED);
    owed -= take(page, least(owed, page->uncertain_sleep_ns / 2), 1U << USE_IO_AND_SLEEP);
    owed -= take(page, owed, runnable);
    take(page, owed, 1U << USE_IO_AND_SLEEP);
    for (enum nature nature = 0; (size_t)nature < NATURES; nature++)
        page->ns[use_of(nature)] += page->settled_ns[nature];
}

static size_t stem_of(const char *name)
{
    size_t stem = strlen(name);
    while (stem > 0 && name[stem - 1] >= '0' && name[stem - 1] <= '9')
        stem--;
    return stem;
}

static struct account *account_for(struct books *books, const char *name)
{
    if (books->by_name.count >= MOST_NAMES && !map_find(&books->by_name, name, stem_of(name)))
        name = "(others)";
    const size_t stem = stem_of(name);
    struct arena *const arena = &books->report->arena;
    bool is_new = false;
    struct account *const account = map_get(&books->by_name, name, stem, sizeof *account, &is_new);
    if (is_new) {
        account->thread_name = arena_copy(arena, name, strlen(name));
        LIST_APPEND(books->by_name.arena, books->accounts, account);
    } else if (strcmp(account->thread_name, name) != 0 &&
               strcmp(account->thread_name + stem, "*") != 0) {
        account->thread_name = arena_printf(arena, "%.*s*", (int)stem, name);
    }
    return account;
}

void books_enter(struct books *books, const page_list *pages, const uint64_t waits_ns[NATURES])
{
    double left[NATURES];
    for (size_t nature = 0; nature < NATURES; nature++)
        left[nature] = (double)waits_ns[nature];
    for (enum claim claim = 0; claim < CLAIMS; claim++)
        for (enum nature nature = 0; (size_t)nature < NATURES; nature++)
            left[nature] = share_out(pages, nature, claim, left[nature]);
    /* The waits of threads that were never met. */
    for (size_t nature = 0; nature < NATURES; nature++)
        pages->items[pages->count - 1]->settled_ns[nature] += left[nature];

    for (size_t i = 0; i < pages->count; i++) {
        struct page *const page = pages->items[i];
        settle(page);
        if (page->threads == 0 && !(sum_over(page->ns, USE_COUNT) >= 1))
            continue;
        struct account *const account = account_for(books, page->name);
        account->threads = sum_of(account->threads, page->threads);
        for (size_t use = 0; use < USE_COUNT; use++)
            account->ns[use] = sum_of(account->ns[use], as_figure(page->ns[use]));
    }
}

/* Rounding leaves the sum some nanoseconds off the report's own figure. */
static void round_to(struct books *books, enum time_use use, uint64_t total_ns)
{
    struct account *largest = books->accounts.items[0];
    uint64_t sum = 0;
    for (size_t i = 0; i < books->accounts.count; i++) {
        sum = sum_of(sum, books->accounts.items[i]->ns[use]);
        if (books->accounts.items[i]->ns[use] > largest->ns[use])
            largest = books->accounts.items[i];
    }
    const uint64_t others_ns = sum - largest->ns[use];
    largest->ns[use] = total_ns > others_ns ? total_ns - others_ns : 0;
}

static uint64_t time_in(const struct account *account)
{
    uint64_t ns = 0;
    for (size_t use = 0; use < USE_COUNT; use++)
        ns = sum_of(ns, account->ns[use]);
    return ns;
}

static int by_time(const void *left, const void *right)
{
    const struct account *const a = left;
    const struct account *const b = right;
    return time_in(a) != time_in(b) ? COMPARE(time_in(b), time_in(a))
                                    : strcmp(a->thread_name, b->thread_name);
}

void books_close(struct books *books)
{
    struct report *const report = books->report;
    if (books->accounts.count == 0)
        return;
    round_to(books, USE_LOCKS, report->lost_ns);
    round_to(books, USE_IDLE, report->idle_ns);
    for (size_t i = 0; i < books->accounts.count; i++) {
        const struct account *const account = books->accounts.items[i];
        LIST_APPEND(&report->arena, report->accounts, *account);
        report->account.threads = sum_of(report->account.threads, account->threads);
        for (size_t use = 0; use < USE_COUNT; use++)
            report->account.ns[use] = sum_of(report->account.ns[use], account->ns[use]);
    }
    LIST_SORT(report->accounts, by_time);
}
