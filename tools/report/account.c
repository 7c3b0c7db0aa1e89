#include "tools/report/account.h"

#include "tools/report/describe.h"
#include "tools/support/words.h"

const struct use_words use_words[USE_COUNT] = {
    [USE_RUNNING] = {"running_ns", "running"},
    [USE_CPU_WAIT] = {"cpu_wait_ns", "CPU wait"},
    [USE_LOCKS] = {"locks_ns", "locks"},
    [USE_IDLE] = {"idle_ns", "idle"},
    [USE_IO_AND_SLEEP] = {"io_and_sleep_ns", "I/O, sleep"},
    [USE_UNEXPLAINED] = {"unexplained_ns", "unexplained"},
};

/* The processes that sampling missed, wholly or in part. */
struct unsampled {
    uint64_t count;
    uint64_t ns;
    const char *cause; /* null if nothing refused */
    bool lacks_futexes;
};

uint64_t account_ns(const struct account *account)
{
    uint64_t ns = 0;
    for (size_t use = 0; use < USE_COUNT; use++)
        ns = sum_of(ns, account->ns[use]);
    return ns;
}

uint64_t recorded_ns(const struct report *report)
{
    return report->duration_ns - report->paused_ns;
}

bool could_matter(const struct report *report, uint64_t ns)
{
    return ns > recorded_ns(report) / 50;
}

static struct unsampled find_unsampled(const struct report *report)
{
    struct unsampled unsampled = {0};
    for (size_t i = 0; i < report->processes.count; i++) {
        const struct process *const process = report->processes.items[i];
        if (process->was_sampled && !process->why_unsampled)
            continue;
        unsampled.count++;
        if (!process->was_sampled)
            unsampled.ns = sum_of(unsampled.ns, process->ended_ns - process->began_ns);
        if (!unsampled.cause)
            unsampled.cause = process->why_unsampled;
        unsampled.lacks_futexes |= process->has_library && !process->saw_futexes;
    }
    return unsampled;
}

/* The account has the unclassed waits of the processes that it covers. */
static uint64_t unexplained_ns(const struct report *report)
{
    const uint64_t ns = report->account.ns[USE_UNEXPLAINED];
    return ns > report->unclassed_ns ? ns : report->unclassed_ns;
}

bool account_is_complete(const struct report *report)
{
    const struct unsampled unsampled = find_unsampled(report);
    return report->account.threads && !unsampled.cause &&
           !could_matter(report, sum_of(unsampled.ns, unexplained_ns(report)));
}

static const char *describe_unsampled(struct arena *arena, const struct report *report,
                                      const struct unsampled *unsampled)
{
    static const char own_locks[] = "glibc's own locks (malloc, stdio) and OpenMP's";
    if (unsampled->cause)
        return arena_printf(arena, "Not seen: waits for %s, since sampling failed: %s", own_locks,
                            unsampled->cause);
    if (unsampled->lacks_futexes)
        return "Not seen: waits for any lock but pthread's, which an older lockshim did not "
               "record.";
    if (!report->account.threads)
        return arena_printf(arena,
                            "Not seen: waits for %s. Only `lockshim profile` samples those, in a "
                            "run of some milliseconds or more.",
                            own_locks);
    return arena_printf(arena, "Not seen: waits for %s in %s unsampled process%s (%s in all).",
                        own_locks, as_count(unsampled->count).text,
                        unsampled->count == 1 ? "" : "es", as_duration(unsampled->ns).text);
}

static const char *describe_unclassed(struct arena *arena, const struct report *report)
{
    struct lock *const *longest = report->locks.items;
    while ((*longest)->nature != NATURE_UNCLASSED)
        longest++;
    return arena_printf(arena,
                        "Threads spent %s in waits that may be for a lock or for work, %s %s.",
                        as_duration(report->unclassed_ns).text,
                        (*longest)->total.wait_ns == report->unclassed_ns ? "on" : "above all on",
                        name_in_sentence(arena, *longest));
}

/* When the three gaps matter together, one of them has at least a third of that. */
static bool is_worth_naming(const struct report *report, uint64_t ns)
{
    return could_matter(report, sum_of(sum_of(ns, ns), ns));
}

void account_describe_gaps(struct arena *arena, const struct report *report,
                           sentence_list *sentences)
{
    if (account_is_complete(report))
        return;
    const struct unsampled unsampled = find_unsampled(report);
    const uint64_t unmet_ns = unexplained_ns(report) - report->unclassed_ns;
    if (is_worth_naming(report, report->unclassed_ns))
        LIST_APPEND(arena, *sentences, describe_unclassed(arena, report));
    if (unsampled.cause || !report->account.threads || is_worth_naming(report, unsampled.ns))
        LIST_APPEND(arena, *sentences, describe_unsampled(arena, report, &unsampled));
    if (is_worth_naming(report, unmet_ns))
        LIST_APPEND(arena, *sentences,
                    arena_printf(arena, "Not seen: why threads were blocked for %s.",
                                 as_duration(unmet_ns).text));
}
