#include "tools/top/screen.h"

#include "compat/clock.h"
#include "preload/formats/finding_words.h"
#include "tools/report/describe.h"
#include "tools/report/formats/text_lock.h"
#include "tools/report/summary.h"
#include "tools/support/abbreviate.h"
#include "tools/support/control.h"
#include "tools/support/words.h"
#include "tools/top/waiters.h"

#include <stdlib.h>
#include <string.h>

enum {
    SHORTEST_COMMAND = 16,
    LEAST_COLUMNS = 4,
    /* A blank line, the heading, three threads, and the line about the others. */
    USUAL_WAITING_ROWS = 6
};

struct screen {
    struct arena *arena;
    const struct watch *watch;
    size_t columns;
    line_list lines;
};

static void add_line(struct screen *screen, enum emphasis emphasis, const char *text)
{
    text = cut_to_fit(screen->arena, text, screen->columns);
    LIST_APPEND(screen->arena, screen->lines, ((struct screen_line){text, emphasis}));
}

static double per_interval(const struct watch *watch, uint64_t amount)
{
    return watch->interval_ns ? (double)amount / (double)watch->interval_ns : 0;
}

/* A lock's row shows the algorithm of its latest wait, which may have come before a switch. */
static void add_switched_algorithm(struct screen *screen)
{
    char *why = NULL;
    struct control_file *file = control_open((pid_t)screen->watch->pid, &why);
    free(why);
    if (!file)
        return;
    char *name = control_algorithm(file, atomic_load(&file->mutex));
    add_line(screen, EMPHASIS_NONE,
             arena_printf(screen->arena,
                          "Mutexes now use %s; `lockshim set %u --mutex=NAME` switches them.", name,
                          screen->watch->pid));
    free(name);
    control_close(file);
}

static void add_heading(struct screen *screen)
{
    struct arena *arena = screen->arena;
    const struct watch *watch = screen->watch;
    struct summary summary = summarise(arena, watch->report);
    uint64_t recent_ns[NATURE_UNCLASSED + 1] = {0};
    for (size_t i = 0; i < watch->activities.count; i++) {
        uint64_t *sum = &recent_ns[watch->activities.items[i].lock->nature];
        *sum = sum_of(*sum, watch->activities.items[i].wait_ns);
    }
    const size_t taken = strlen(summary.run) + strlen(": ");
    const size_t room =
        screen->columns > taken + SHORTEST_COMMAND ? screen->columns - taken : SHORTEST_COMMAND;
    add_line(screen, EMPHASIS_HEADING,
             arena_printf(arena, "%s: %s", shortened(arena, summary.command, room), summary.run));
    add_line(screen, EMPHASIS_NONE,
             arena_printf(
                 arena, "Over the last %s, %.1f threads were blocked on locks and %.1f idle.",
                 as_duration(watch->interval_ns).text, per_interval(watch, recent_ns[NATURE_LOCK]),
                 per_interval(watch, recent_ns[NATURE_REST])));
    if (recent_ns[NATURE_UNCLASSED])
        add_line(screen, EMPHASIS_NONE,
                 arena_printf(arena,
                              "Another %.1f were in waits that may be for a lock or for work.",
                              per_interval(watch, recent_ns[NATURE_UNCLASSED])));
    add_switched_algorithm(screen);
    size_t findings = watch->report->findings.count;
    if (findings)
        add_line(
            screen, EMPHASIS_HEADING,
            arena_printf(arena, "%zu finding%s in `lockshim report`; the latest is %s", findings,
                         plural(findings),
                         finding_words(watch->report->findings.items[findings - 1].kind).headline));
    if (watch->report->warnings.count)
        add_line(screen, EMPHASIS_NONE,
                 arena_printf(arena, "Warning: %s", watch->report->warnings.items[0]));
}

static void add_locks(struct screen *screen, size_t chosen, size_t most)
{
    static const char *const prefixes[] = {
        [NATURE_LOCK] = "", [NATURE_REST] = "idle: ", [NATURE_UNCLASSED] = "unclassed: "};
    struct arena *arena = screen->arena;
    const struct watch *watch = screen->watch;
    add_line(screen, EMPHASIS_NONE, "");
    add_line(
        screen, EMPHASIS_HEADING,
        arena_printf(arena, "%7s %9s %8s %8s  %-9s %s", "threads", "waits/s", "average", "total",
                     "algorithm",
                     watch->activities.count > most
                         ? arena_printf(arena, "lock (%zu of %zu)", most, watch->activities.count)
                         : "lock"));
    if (!watch->activities.count)
        add_line(screen, EMPHASIS_NONE, "No thread has had to wait yet.");
    size_t first = chosen < most ? 0 : chosen + 1 - most;
    for (size_t i = first; i < watch->activities.count && i < first + most; i++) {
        const struct activity *activity = &watch->activities.items[i];
        const struct lock *lock = activity->lock;
        double rate = per_interval(watch, activity->waits) * (double)SECOND;
        add_line(screen, i == chosen ? EMPHASIS_CHOSEN : EMPHASIS_NONE,
                 arena_printf(
                     arena, "%7.2f %9.0f %8s %8s  %-9s %s%s",
                     per_interval(watch, activity->wait_ns), rate,
                     activity->waits ? as_duration(activity->wait_ns / activity->waits).text : "-",
                     as_duration(lock->total.wait_ns).text, lock->algorithm, prefixes[lock->nature],
                     label_lock(arena, lock)));
    }
}

static int by_longest_wait(const void *left, const void *right)
{
    const struct event *a = &(*(const struct thread *const *)left)->wait;
    const struct event *b = &(*(const struct thread *const *)right)->wait;
    if (lock_is_idle(a->lock) != lock_is_idle(b->lock))
        return lock_is_idle(a->lock) ? 1 : -1;
    return COMPARE(a->began_ns, b->began_ns);
}

typedef LIST(const struct thread *) thread_list;

static thread_list waiting_threads(struct arena *arena, const struct report *report)
{
    thread_list waiting = {0};
    for (size_t i = 0; i < report->threads.count; i++)
        if (report->threads.items[i].wait.lock)
            LIST_APPEND(arena, waiting, &report->threads.items[i]);
    LIST_SORT(waiting, by_longest_wait);
    return waiting;
}

static void add_waiting_thread(struct screen *screen, const struct thread *thread)
{
    struct arena *arena = screen->arena;
    const struct event *wait = &thread->wait;
    const char *behind = describe_holder(arena, screen->watch->report, thread);
    const char *line = arena_printf(arena, "%7u %-15s %8s for %s%s", thread->tid, thread->name,
                                    as_duration(wait->ended_ns - wait->began_ns).text,
                                    describe_lock(arena, wait->lock),
                                    behind ? arena_printf(arena, " (%s)", behind) : "");
    const char *where = describe_stack(arena, wait->stack);
    const char *longer = arena_printf(arena, "%s in %s", line, where);
    const bool has_room =
        strlen(abbreviated(arena, line, 0)) + strlen(" in somewhere") <= screen->columns;
    add_line(screen, EMPHASIS_NONE,
             wait->stack->depth && has_room && !strstr(line, where) ? longer : line);
}

static void add_waiting_threads(struct screen *screen, size_t rows)
{
    struct arena *arena = screen->arena;
    const thread_list waiting = waiting_threads(arena, screen->watch->report);
    if (screen->lines.count + 2 < rows)
        add_line(screen, EMPHASIS_NONE, "");
    const size_t taken = screen->lines.count + 2;
    const size_t most = rows > taken ? rows - taken : 0;
    add_line(screen, EMPHASIS_HEADING,
             arena_printf(arena, "Waiting now: %zu thread%s%s", waiting.count,
                          plural(waiting.count),
                          waiting.count > most ? arena_printf(arena, " (%zu shown)", most) : ""));
    for (size_t i = 0; i < waiting.count && i < most; i++)
        add_waiting_thread(screen, waiting.items[i]);
    if (!waiting.count)
        return;
    const char *others = describe_other_threads(arena, screen->watch->report, screen->watch->pid);
    add_line(
        screen, EMPHASIS_NONE,
        *others ? arena_printf(arena, "Running, or blocked on something else: %s", others)
                : "Every thread waits: only a time-out, a signal or another process can wake one.");
}

/* Adds nothing, and returns false, if the screen would then have more than `rows`. */
static bool add_details(struct screen *screen, size_t chosen, bool is_brief, size_t rows)
{
    char *text = NULL;
    size_t size = 0;
    struct output output = {.file = allocated(open_memstream(&text, &size)),
                            .scratch = screen->arena,
                            .is_brief = is_brief,
                            .columns = screen->columns};
    print_lock_details(&output, screen->watch->activities.items[chosen].lock, "Since the start: ");
    fclose(output.file);
    char *rest = arena_copy(screen->arena, text, size);
    free(text);
    const size_t before = screen->lines.count;
    for (size_t row = 0; rest && *rest; row++)
        add_line(screen, row == 1 ? EMPHASIS_HEADING : EMPHASIS_NONE, strsep(&rest, "\n"));
    if (screen->lines.count <= rows)
        return true;
    screen->lines.count = before;
    return false;
}

line_list screen_compose(struct arena *arena, const struct watch *watch, size_t chosen, size_t rows,
                         size_t columns)
{
    struct screen screen = {.arena = arena,
                            .watch = watch,
                            .columns = columns > LEAST_COLUMNS ? columns : LEAST_COLUMNS};
    add_heading(&screen);
    add_locks(&screen, chosen, rows / 6 + 1);
    const size_t for_details = rows > USUAL_WAITING_ROWS ? rows - USUAL_WAITING_ROWS : 0;
    if (chosen < watch->activities.count && !add_details(&screen, chosen, false, for_details) &&
        !add_details(&screen, chosen, true, for_details + 2))
        add_line(&screen, EMPHASIS_NONE, "A taller window shows the chosen lock's holders.");
    /* It comes last because its length changes with every look. */
    add_waiting_threads(&screen, rows);
    return screen.lines;
}
