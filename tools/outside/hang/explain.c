#include "tools/outside/hang/explain.h"

#include "config.h"
#include "tools/outside/hang/look.h"
#include "tools/outside/hang/names.h"
#include "tools/outside/hang/show.h"
#include "tools/outside/hang/verdict.h"
#include "tools/outside/refusal.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"
#include "tools/support/status.h"
#include "tools/support/words.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* As long as the library lets a cycle stand, for another thread to undo it. */
#define CONFIRMING_NS (1500 * MILLISECOND)
#define GLANCE_NS (200 * MILLISECOND)

enum {
    MOST_ATTEMPTS = 3
};

typedef void hang_writer(const struct hang *hang, const struct output *output);

static hang_writer *writer_of(const char *format)
{
    if (!format || strcmp(format, "text") == 0)
        return show_hang_as_text;
    if (strcmp(format, "json") != 0) {
        complain("--format: '%s' is neither text nor json", format);
        return NULL;
    }
#ifdef HAVE_JANSSON
    return show_hang_as_json;
#else
    complain("--format=json was left out of this build: it needs jansson");
    return NULL;
#endif
}

/* /proc also answers to the id of any thread. */
static uint32_t process_of(struct arena *arena, pid_t id)
{
    FILE *const status = fopen(arena_printf(arena, "/proc/%d/status", id), "re");
    uint32_t pid = (uint32_t)id;
    for (char line[256]; status && fgets(line, sizeof line, status);)
        if (strncmp(line, "Tgid:", strlen("Tgid:")) == 0)
            pid = (uint32_t)strtoul(line + strlen("Tgid:"), NULL, 10);
    if (status)
        fclose(status);
    return pid;
}

static void sleep_until(uint64_t ns)
{
    const struct timespec end = {(time_t)(ns / SECOND), (long)(ns % SECOND)};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL) == EINTR)
        continue;
}

/* Returns null, or why it could not. */
static const char *examine(struct hang *hang, struct symboliser *symboliser)
{
    struct arena *const arena = &hang->report->arena;
    const uint32_t pid = hang->process.pid;
    hang->process.command = printable(arena, process_command(arena, pid), PATH_MAX);
    if (look_at_threads(hang)) {
        if (!modules_item(hang->modules, 0))
            return arena_printf(arena, "process %u does not run a 64-bit program", pid);
        const uint64_t began_ns = monotonic_ns();
        name_stacks(hang, symboliser);
        look_at_holders(hang);
        name_waits(hang, symboliser);
        sleep_until(began_ns + (looks_hung(hang) ? CONFIRMING_NS : GLANCE_NS));
        hang->watched_ns = monotonic_ns() - began_ns;
        if (look_again(hang)) {
            judge_hang(hang);
            return NULL;
        }
    }
    const char *const refusal = refusal_of(arena, (pid_t)pid);
    return refusal ? refusal
                   : arena_printf(arena, "process %u changed while it was read: try again", pid);
}

static int show(const struct hang *hang, hang_writer *write, bool is_strict)
{
    write(hang, &(struct output){.file = stdout, .scratch = &hang->report->arena});
    if (hang->verdict != VERDICT_NO_DEADLOCK)
        return hang->verdict == VERDICT_DEADLOCK ? EXIT_FINDING : EXIT_STALLED;
    if (!is_strict || hang_saw_all(hang))
        return EXIT_SUCCESS;
    complain("nothing was found, but not everything was seen, which --strict does not allow");
    return EXIT_OWN_FAILURE;
}

int explain_hang(const struct hang_request *request)
{
    hang_writer *const write = writer_of(request->format);
    if (!write)
        return EXIT_OWN_FAILURE;
    struct report *const report = report_new();
    const char *problem = refusal_of(&report->arena, request->pid);
    const struct process process = {.pid = process_of(&report->arena, request->pid),
                                    .began_unix_ns = nanoseconds_of(CLOCK_REALTIME)};
    struct images *const images = images_new();
    struct modules *const modules = modules_new(images, (pid_t)process.pid);
    struct symboliser *const symboliser = symboliser_new(request->debug_directory);
    struct hang hang;
    for (int attempt = 1; !problem; attempt++) {
        hang = (struct hang){.report = report, .process = process, .modules = modules};
        problem = examine(&hang, symboliser);
        if (!hang.has_doubt || hang.verdict == VERDICT_DEADLOCK || attempt == MOST_ATTEMPTS)
            break;
    }
    if (problem)
        complain("%s", problem);
    const int status = problem ? EXIT_OWN_FAILURE : show(&hang, write, request->is_strict);
    report_free(report);
    symboliser_free(symboliser);
    modules_free(modules);
    images_free(images);
    return status;
}

static bool tell_of_stall(struct hang *hang)
{
    const enum stall stall = judge_stall(hang);
    if (stall == STALL_NONE)
        return false;
    if (stall == STALL_CERTAIN)
        complain("stall: every thread waits, and nobody is left to wake them (process %u)",
                 hang->process.pid);
    else
        complain("every thread of process %u waits, but it handles signals, so it is left to run",
                 hang->process.pid);
    show_hang_threads(hang, &(struct output){.file = stderr, .scratch = &hang->report->arena});
    return stall == STALL_CERTAIN;
}

bool explain_stall(pid_t pid, struct symboliser *symboliser)
{
    struct images *const images = images_new();
    struct hang hang = {
        .report = report_new(),
        .process = {.pid = (uint32_t)pid, .began_unix_ns = nanoseconds_of(CLOCK_REALTIME)},
        .modules = modules_new(images, pid)};
    const bool is_stall = examine(&hang, symboliser) == NULL && tell_of_stall(&hang);
    report_free(hang.report);
    modules_free(hang.modules);
    images_free(images);
    return is_stall;
}
