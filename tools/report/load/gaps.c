#include "tools/report/load/gaps.h"

#include "tools/report/load/annex.h"
#include "tools/report/load/runs.h"
#include "tools/support/clock.h"
#include "tools/support/words.h"

#include <limits.h>
#include <string.h>

/* From a call of exec until the library has started. */
#define START_UP_NS (2 * SECOND)

static const char *reason_for(struct arena *arena, const struct annex_absence *absence)
{
    if (annex_kind(absence->state) == ANNEX_REFUSED)
        return arena_printf(arena, "could not write a profile (%s)", strerror(absence->error));
    if (absence->obstacle[0] != '\0')
        return printable(arena, absence->obstacle, sizeof absence->obstacle);
    return absence->unshimmed ? "was started without LD_PRELOAD or LOCKSHIM_PROFILE"
                              : "was ended as it started, did not load the library, or could not "
                                "reach this directory";
}

/* With no command to lead it there, another user's program does not find our annex. */
static bool has_recorded_after_all(const struct report *report, const struct annex *annex,
                                   const struct annex_absence *absence)
{
    for (size_t i = 0; annex->header.keeper == 0 && i < report->processes.count; i++) {
        const struct process *const process = report->processes.items[i];
        if (process->pid == absence->pid && process->began_unix_ns - absence->unix_ns < START_UP_NS)
            return true;
    }
    return false;
}

static bool may_be_starting(const struct annex_absence *absence)
{
    return annex_kind(absence->state) != ANNEX_REFUSED && absence->obstacle[0] == '\0' &&
           !absence->unshimmed && nanoseconds_of(CLOCK_REALTIME) - absence->unix_ns < START_UP_NS;
}

static void load_absences(struct report *report, const struct annex *annex, uint64_t since_unix_ns,
                          bool still_running)
{
    struct arena *const arena = &report->arena;
    const struct annex_header *const header = &annex->header;
    const size_t before = report->unrecorded.count;
    for (size_t i = 0; i < ANNEX_ABSENCES; i++) {
        const struct annex_absence *const absence = &header->absences[i];
        /* A process that is killed as it writes a note has not started anything yet. */
        if (annex_kind(absence->state) < ANNEX_EXECUTED || absence->unix_ns < since_unix_ns ||
            (still_running && may_be_starting(absence)) ||
            has_recorded_after_all(report, annex, absence))
            continue;
        const struct unseen unseen = {absence->pid,
                                      printable(arena, absence->program, sizeof absence->program),
                                      reason_for(arena, absence)};
        LIST_APPEND(arena, report->unrecorded, unseen);
    }
    report->unrecorded_count += report->unrecorded.count - before + header->unlisted;
    if (header->lost_finding_unix_ns >= since_unix_ns)
        report->unrecorded_findings += header->lost_findings;
    if (header->disturbed) {
        report_warn(report, "The recording was removed during the run, so processes are missing.");
        report->may_lack_processes = true;
    }
}

static void load_annexes(struct report *report, const char *directory, bool still_running,
                         path_list *residents)
{
    struct arena *const arena = &report->arena;
    struct annex *const annex = arena_take(arena, 1, sizeof *annex);
    const path_list annexes = annex_find(arena, directory);
    const path_list files = run_own_files(arena, directory);
    for (size_t i = 0; i < annexes.count; i++) {
        const char *const error = annex_open(annex, annexes.items[i], arena);
        if (error) {
            report_warn(report, arena_printf(arena, "%s %s, so processes may be missing.",
                                             printable(arena, annex->path, PATH_MAX), error));
            report->may_lack_processes = true;
        } else {
            const uint64_t since_unix_ns = annex_valid_since(annex, &files);
            load_absences(report, annex, since_unix_ns, still_running);
            if (residents)
                annex_list_residents(annex, since_unix_ns, arena, residents);
        }
        annex_close(annex);
    }
}

void load_gaps(struct report *report, struct living *living, const char *directory)
{
    const struct census *const census = living_in(living, directory);
    load_annexes(report, directory, census->any, NULL);
    report->runs_on |= census->any;
    for (size_t i = 0; i < census->members.count; i++) {
        const struct member *const member = &census->members.items[i];
        report_add_running(report, member->pid,
                           printable(&report->arena, member->command, PATH_MAX));
    }
}

void warn_of_gaps_beside(struct report *report, const char *file)
{
    struct arena *const arena = &report->arena;
    const char *const directory = directory_of(arena, file);
    bool is_new = false;
    map_number(&report->directories_seen, directory, strlen(directory), &is_new);
    if (!is_new)
        return;
    struct report *const whole = report_new();
    path_list residents = {0};
    load_annexes(whole, directory, false, &residents);
    if (residents.count || whole->unrecorded_count) {
        report_warn(report, arena_printf(arena,
                                         "Some processes in %s have no file of their own: name the "
                                         "directory to see them.",
                                         printable(arena, directory, PATH_MAX)));
        report->may_lack_processes = true;
    }
    report_free(whole);
}
