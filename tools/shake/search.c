#include "tools/shake/search.h"

#include "tools/support/clock.h"
#include "tools/support/words.h"

#include <stdio.h>
#include <unistd.h>

#define FIRST_LIMIT_NS (60 * SECOND)
#define SHORTEST_LIMIT_NS (10 * SECOND)
#define TERMINAL_PROGRESS_NS (200 * MILLISECOND)
#define LOG_PROGRESS_NS (10 * SECOND)

enum {
    /* One schedule may be far slower than another. */
    LIMIT_OVER_SLOWEST = 20
};

uint64_t search_limit_ns(const struct search *search)
{
    if (search->timeout_ns != 0)
        return search->timeout_ns;
    if (search->passed == 0)
        return FIRST_LIMIT_NS;
    const uint64_t ns = search->slowest_ns * LIMIT_OVER_SLOWEST;
    return ns > SHORTEST_LIMIT_NS ? ns : SHORTEST_LIMIT_NS;
}

/* A run in which a thread polled for long must not pull the estimate far. */
static uint32_t next_length(uint32_t length, uint64_t decisions)
{
    const uint64_t most = length != 0 ? 2 * (uint64_t)length : UINT32_MAX;
    const uint64_t seen = decisions < most ? decisions : most;
    const uint64_t next = length != 0 ? (3 * (uint64_t)length + seen + 2) / 4 : seen;
    return next < UINT32_MAX ? (uint32_t)next : UINT32_MAX;
}

static void learn(struct search *search, const struct run *run)
{
    const struct shake_process *const process = run_process(run);
    search->failed += run_failed(run);
    search->unloaded += run->record->programs == 0;
    if (process != NULL) {
        search->threaded++;
        search->has_stepped |= process->stepping == STEPPING_WORKED;
        search->could_not_step |= process->stepping == STEPPING_UNAVAILABLE;
    }
    if (run->ending != ENDING_PASSED)
        return;
    search->passed++;
    if (run->took_ns > search->slowest_ns)
        search->slowest_ns = run->took_ns;
    if (process != NULL)
        search->schedule.length = next_length(search->schedule.length, process->decisions);
}

struct progress {
    bool is_terminal;
    bool is_on_screen;
    uint64_t began_ns;
    uint64_t shown_ns;
};

static void show_progress(struct progress *progress, uint64_t passed, uint64_t runs)
{
    const uint64_t now_ns = monotonic_ns();
    if (now_ns - progress->shown_ns <
        (progress->is_terminal ? TERMINAL_PROGRESS_NS : LOG_PROGRESS_NS))
        return;
    progress->shown_ns = now_ns;
    progress->is_on_screen = progress->is_terminal;
    fprintf(stderr, "%slockshim: %s of %s schedules have passed, in %s%s",
            progress->is_terminal ? "\r" : "", as_count(passed).text, as_count(runs).text,
            as_duration(now_ns - progress->began_ns).text, progress->is_terminal ? "\033[K" : "\n");
}

static bool is_futile(const struct search *search)
{
    return search->unloaded != 0 && search->unloaded >= search->passed + search->failed;
}

struct run *search_for_failure(struct search *search, uint64_t runs, uint64_t until_ns,
                               bool shows_progress)
{
    struct progress progress = {isatty(STDERR_FILENO), false, monotonic_ns(), monotonic_ns()};
    struct run *running[MOST_JOBS] = {0};
    struct run *failure = NULL;
    uint64_t started = 0;
    for (uint64_t ended = 0; ended < runs && failure == NULL && !runs_interruption() &&
                             !is_futile(search) && monotonic_ns() < until_ns;) {
        for (uint64_t job = 0; job < search->jobs && started < runs; job++)
            if (running[job] == NULL) {
                running[job] = run_start(&search->schedule, search_limit_ns(search), false);
                search->schedule.seed++;
                started++;
            }
        runs_pause();
        for (uint64_t job = 0; job < search->jobs && failure == NULL; job++) {
            if (running[job] == NULL || !run_has_ended(running[job]))
                continue;
            ended++;
            learn(search, running[job]);
            if (run_failed(running[job]))
                failure = running[job];
            else
                run_free(running[job]);
            running[job] = NULL;
        }
        if (shows_progress)
            show_progress(&progress, search->passed, runs);
    }
    for (uint64_t job = 0; job < search->jobs; job++)
        run_free(running[job]);
    if (progress.is_on_screen)
        fputs("\r\033[K", stderr);
    return failure;
}
