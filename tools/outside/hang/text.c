#include "tools/outside/hang/show.h"
#include "tools/report/describe.h"
#include "tools/report/formats/page.h"
#include "tools/report/formats/text_finding.h"
#include "tools/support/words.h"

#include <string.h>

enum {
    MOST_FRAMES = 12,
    MOST_THREADS_NAMED = 8,
    LONGEST_COMMAND = 70,
};

static bool look_alike(const struct seen_thread *a, const struct seen_thread *b)
{
    return a->stack == b->stack && a->stood_still == b->stood_still &&
           strcmp(a->doing, b->doing) == 0;
}

static void print_stack(const struct output *output, const struct seen_thread *thread)
{
    const struct stack *const stack = thread->stack;
    size_t first = 0, end = stack->depth;
    while (first < end && stack->frames[first]->is_runtime)
        first++;
    if (first == end)
        first = 0;
    else
        while (stack->frames[end - 1]->is_runtime)
            end--;
    for (size_t i = first; i < end && i < first + MOST_FRAMES; i++)
        print_fitted(output, i == first ? "              in " : "            from ",
                     describe_frame(output->scratch, stack->frames[i]));
    if (end > first + MOST_FRAMES)
        fprintf(output->file, "            and %zu more\n", end - first - MOST_FRAMES);
    else if (thread->raw_stack.partial)
        fputs("            from callers that could not be found\n", output->file);
}

/* With those after it that do the same in the same place. */
static void print_group(const struct hang *hang, const struct output *output, size_t first,
                        bool *shown)
{
    struct arena *const arena = output->scratch;
    const struct seen_thread *const thread = &hang->threads.items[first];
    const char *names = "";
    size_t count = 0;
    for (size_t i = first; i < hang->threads.count; i++) {
        const struct seen_thread *const other = &hang->threads.items[i];
        if (other->is_in_finding || !look_alike(thread, other))
            continue;
        shown[i] = true;
        if (count++ < MOST_THREADS_NAMED)
            names = arena_printf(arena, "%s%s%s", names, *names ? ", " : "",
                                 describe_thread(arena, other->tid, other->name));
    }
    if (count > MOST_THREADS_NAMED)
        names = arena_printf(arena, "%s and %zu more", names, count - MOST_THREADS_NAMED);
    print_wrapped(output, count == 1 ? "  thread " : "  each of threads ", names);
    const bool has_moved = !thread->stood_still && thread->call.place != THREAD_RUNNABLE;
    print_wrapped(output, "    ",
                  arena_printf(arena, "%s%s", thread->doing, has_moved ? "; has run since" : ""));
    print_stack(output, thread);
}

/* Those that wait for locks come first. */
static void print_threads(const struct hang *hang, const struct output *output, const char *title)
{
    bool *const shown = arena_take(output->scratch, hang->threads.count, sizeof *shown);
    for (int round = 0; round < 2; round++)
        for (size_t i = 0; i < hang->threads.count; i++) {
            const struct seen_thread *const thread = &hang->threads.items[i];
            const bool wants_lock = thread->lock && thread->lock->nature == NATURE_LOCK;
            if (shown[i] || thread->is_in_finding || (round == 0 && !wants_lock))
                continue;
            fputs(title, output->file);
            title = "";
            print_group(hang, output, i, shown);
        }
}

void show_hang_threads(const struct hang *hang, const struct output *output)
{
    for (size_t i = 0; i < hang->report->findings.count; i++)
        print_finding(output, &hang->report->findings.items[i], "lockshim: ");
    print_threads(hang, output, "");
}

void show_hang_as_text(const struct hang *hang, const struct output *output)
{
    const struct report *const report = hang->report;
    fprintf(output->file, "Process %u, %zu thread%s: %s\n", hang->process.pid, hang->threads.count,
            plural(hang->threads.count),
            shortened(output->scratch, hang->process.command, LONGEST_COMMAND));
    print_wrapped(output, "", hang->headline);
    for (size_t i = 0; i < report->findings.count; i++)
        print_finding(output, &report->findings.items[i], "\n");
    for (size_t i = 0; i < hang->notes.count; i++) {
        fputs(i ? "" : "\n", output->file);
        print_wrapped(output, "", hang->notes.items[i]);
    }
    for (size_t i = 0; i < hang->unseen.count; i++) {
        fputs(i ? "" : "\nNot seen\n", output->file);
        print_wrapped(output, "  - ", hang->unseen.items[i]);
    }
    print_threads(hang, output, report->findings.count ? "\nOther threads\n" : "\nThreads\n");
    for (size_t i = 0; i < report->warnings.count; i++) {
        fputs(i ? "" : "\n", output->file);
        print_wrapped(output, "Warning: ", report->warnings.items[i]);
    }
}
