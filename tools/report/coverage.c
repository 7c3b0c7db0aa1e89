#include "tools/report/coverage.h"

#include "tools/support/message.h"
#include "tools/support/words.h"

#include <string.h>

enum {
    MOST_NAMED = 5,
    LONGEST_PROGRAM = 70,
    LONGEST_COMMAND = 40,
};

bool coverage_is_complete(const struct report *report)
{
    return !report->unrecorded_count && !report->unrecorded_findings && !report->runs_on &&
           !report->may_lack_processes;
}

static const char *processes(struct arena *arena, uint64_t count)
{
    return arena_printf(arena, "%s process%s", as_count(count).text, count == 1 ? "" : "es");
}

static bool are_alike(const struct unseen *one, const struct unseen *other)
{
    return strcmp(one->command, other->command) == 0 && strcmp(one->reason, other->reason) == 0;
}

/* Of those from `first` on; 0 if an earlier one is like it. */
static size_t count_alike(const struct report *report, size_t first)
{
    size_t count = 0;
    for (size_t i = 0; i < report->unrecorded.count; i++) {
        if (!are_alike(&report->unrecorded.items[i], &report->unrecorded.items[first]))
            continue;
        if (i < first)
            return 0;
        count++;
    }
    return count;
}

static void describe_unrecorded(struct arena *arena, const struct report *report, const char *done,
                                sentence_list *sentences)
{
    uint64_t left = report->unrecorded_count;
    for (size_t i = 0, named = 0; i < report->unrecorded.count && named < MOST_NAMED; i++) {
        const struct unseen *const unseen = &report->unrecorded.items[i];
        const size_t count = count_alike(report, i);
        if (count == 0)
            continue;
        const char *const which = count > 1 ? arena_printf(arena, " (%s)", processes(arena, count))
                                  : unseen->pid ? arena_printf(arena, " (pid %u)", unseen->pid)
                                                : "";
        const char *const program =
            *unseen->command ? shortened(arena, unseen->command, LONGEST_PROGRAM) : "a program";
        LIST_APPEND(
            arena, *sentences,
            arena_printf(arena, "Not %s: %s%s, which %s.", done, program, which, unseen->reason));
        named++;
        left -= count;
    }
    if (left)
        LIST_APPEND(arena, *sentences,
                    arena_printf(arena, "Not %s: %s more.", done, processes(arena, left)));
}

static const char *describe_running(struct arena *arena, const struct report *report)
{
    const size_t count = report->still_running.count;
    if (count == 0)
        return "A process is still running, and /proc does not show which.";
    const char *names = "";
    for (size_t i = 0; i < count && i < MOST_NAMED; i++) {
        const struct unseen *const running = &report->still_running.items[i];
        names = arena_printf(arena, "%s%s%u (%s)", names, i ? ", " : "", running->pid,
                             shortened(arena, running->command, LONGEST_COMMAND));
    }
    return arena_printf(arena, "%s %s still running: %s%s.", processes(arena, count),
                        count == 1 ? "is" : "are", names, count > MOST_NAMED ? " and others" : "");
}

void coverage_describe(struct arena *arena, const struct report *report, const char *done,
                       sentence_list *sentences)
{
    describe_unrecorded(arena, report, done, sentences);
    if (report->unrecorded_findings)
        LIST_APPEND(arena, *sentences,
                    arena_printf(arena,
                                 "%s finding%s could not be recorded, and went only to the "
                                 "program's stderr.",
                                 as_count(report->unrecorded_findings).text,
                                 plural(report->unrecorded_findings)));
    if (report->runs_on)
        LIST_APPEND(arena, *sentences, describe_running(arena, report));
}

void coverage_complain(struct report *report, const char *done)
{
    sentence_list sentences = {0};
    coverage_describe(&report->arena, report, done, &sentences);
    for (size_t i = 0; i < sentences.count; i++)
        complain("%s", sentences.items[i]);
}
