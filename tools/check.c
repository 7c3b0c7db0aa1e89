/* lockshim check: runs a program with the checks on, and reads their findings from its profile;
 * or looks at a process that is already running. */
#include "tools/commands.h"
#include "tools/launch/launch.h"
#include "tools/launch/no_effect.h"
#include "tools/outside/hang/explain.h"
#include "tools/recording/check_watch.h"
#include "tools/recording/stall_watch.h"
#include "tools/report/coverage.h"
#include "tools/report/load/gaps.h"
#include "tools/report/load/load.h"
#include "tools/save_claims.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LOOK_INTERVAL_NS = 50 * 1000 * 1000,
};

/* For the program to tidy up. */
#define FROM_TERM_TO_KILL_NS SECOND

static const char *pid;
static const char *format;
static const char *leave_running;
static const char *follow;
static const char *strict;
static const char *claims_path;
static const char *debug_directory;

static const struct flag flags[] = {
    {"pid", "PID", "explain the hang of a running process, and leave it as it is", &pid},
    {"format", "FORMAT", "of what --pid prints: text (default) or json", &format},
    {"leave-running", NULL, "do not end a deadlocked program, so that gdb can attach",
     &leave_running},
    {"follow", NULL, FOLLOW_HELP, &follow},
    {"strict", NULL, "exit with 125 if anything went unchecked, or is still running", &strict},
    {"save-claims", "FILE", SAVE_CLAIMS_HELP, &claims_path},
    {"debug-dir", "DIR", "look there too for separate debug files", &debug_directory},
    {0},
};

/* Where the recording goes. What we made for it is removed if it turns out to hold nothing. */
struct place {
    const char *directory;
    bool asked_for;
    bool made_directory;
};

static bool find_place(struct recording *recording, const struct settings *settings,
                       struct place *place)
{
    struct arena *const arena = &recording->arena;
    place->asked_for = *settings->profile;
    place->directory =
        place->asked_for ? arena_printf(arena, "%s", settings->profile) : DEFAULT_PROFILE_DIRECTORY;
    place->made_directory = access(place->directory, F_OK) != 0;
    bool found = recording_create(recording, place->directory);
    if (!found && !place->asked_for) {
        const char *temporary = getenv("TMPDIR");
        place->directory = mkdtemp(arena_printf(arena, "%s/lockshim.XXXXXX",
                                                temporary && *temporary ? temporary : "/tmp"));
        place->made_directory = true;
        found = place->directory && recording_create(recording, place->directory);
    }
    if (!found)
        complain("cannot record into %s: %s; --profile=DIR names another place",
                 place->asked_for ? place->directory : "this directory or a temporary one",
                 strerror(errno));
    return found;
}

/* One step in ending the rest of a program that has deadlocked. False if nothing of it is left. */
static bool end_the_rest(const struct check_watch *watch)
{
    static uint64_t asked_ns;
    if (asked_ns == 0) {
        asked_ns = monotonic_ns();
        return check_watch_signal_all(watch, SIGTERM);
    }
    const uint64_t waited_ns = monotonic_ns() - asked_ns;
    /* What cannot be killed is not waited for. */
    return check_watch_signal_all(watch, waited_ns < FROM_TERM_TO_KILL_NS ? 0 : SIGKILL) &&
           waited_ns < 5 * FROM_TERM_TO_KILL_NS;
}

static bool looks_for_stalls;

static void look(struct check_watch *watch)
{
    check_watch_look(watch);
    if (looks_for_stalls)
        stall_watch_look(watch);
}

static void watch_child(struct check_watch *watch)
{
    sigset_t child_ends;
    sigemptyset(&child_ends);
    sigaddset(&child_ends, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child_ends, NULL);
    while (!launch_has_ended((pid_t)watch->recording->own.child)) {
        sigtimedwait(&child_ends, NULL, &(struct timespec){0, LOOK_INTERVAL_NS});
        look(watch);
        if (watch->ended_one)
            end_the_rest(watch);
    }
}

static void watch_descendants(struct check_watch *watch)
{
    while (recording_lingers(watch->recording, follow || watch->ended_one)) {
        look(watch);
        /* A deadlocked process that /proc hides from us would be followed for ever. */
        if (watch->ended_one ? !end_the_rest(watch)
                             : watch->saw_deadlock && watch->ends_deadlocked &&
                                   !check_watch_signal_all(watch, 0))
            return;
    }
}

static void save_claims(const struct recording *recording, const struct check_watch *watch)
{
    struct report *const report = report_new();
    const path_list files = run_profiles(&report->arena, recording->run);
    if (watch->finding_count)
        load_files(&(struct loader){.report = report, .symboliser = watch->symboliser}, &files);
    claims_save(claims_path, report);
    report_free(report);
}

static _Noreturn void give_verdict(struct recording *recording, const struct check_watch *watch,
                                   const struct place *place, size_t profile_count)
{
    struct report *const gaps = report_new();
    load_gaps(gaps, &recording->living, recording->run);
    for (size_t i = 0; i < gaps->warnings.count; i++)
        complain("%s", gaps->warnings.items[i]);
    const size_t unread = check_watch_count_unread(watch);
    if (unread)
        complain("%zu finding%s cannot be read back from the recording", unread, plural(unread));
    const uint64_t findings =
        watch->finding_count + watch->stall_count + unread + gaps->unrecorded_findings;
    if (!findings && WIFSIGNALED(recording->status))
        check_watch_list_waiters(watch);
    if (!profile_count && !launch_never_ran(recording->status) && !findings &&
        !recording->disturbed)
        complain("nothing was checked: '%s' did not load the library", recording->program);
    else
        coverage_complain(gaps, "checked");
    const bool saw_all =
        !check_watch_list_unchecked(watch) && coverage_is_complete(gaps) && !recording->disturbed;
    report_free(gaps);
    if (recording->runs_on)
        recording_point_out_rest(recording, follow);

    if (claims_path)
        save_claims(recording, watch);
    if (findings) {
        complain("%s finding%s%s; `lockshim report %s` shows the recording",
                 as_count(findings).text, plural(findings),
                 watch->ended_one ? ", and the deadlocked program was ended" : "", recording->run);
        exit(EXIT_FINDING);
    }
    if (!recording->runs_on && (!place->asked_for || !profile_count)) {
        recording_remove(recording);
        if (place->made_directory)
            rmdir(place->directory);
    }
    if (strict && !saw_all) {
        complain(
            "nothing was found, but not everything was checked, which --strict does not allow");
        exit(EXIT_OWN_FAILURE);
    }
    launch_end_like(recording->status);
}

static int check_running_process(void)
{
    char *end = NULL;
    const long number = strtol(pid, &end, 10);
    if (*end != '\0' || number <= 0 || number > INT_MAX) {
        complain("--pid: '%s' is not a process id", pid);
        return EXIT_OWN_FAILURE;
    }
    if (follow || claims_path) {
        complain("--%s needs a program to run, and does not go with --pid",
                 follow ? "follow" : "save-claims");
        return EXIT_OWN_FAILURE;
    }
    return explain_hang(&(struct hang_request){(pid_t)number, format, debug_directory, strict});
}

int command_check(int argc, char **argv)
{
    const struct command_line line = {
        .usage =
            "Usage: lockshim check [FLAG]... -- PROGRAM [ARGUMENT]...\n"
            "   or: lockshim check [FLAG]... --pid=PID\n"
            "Run PROGRAM, and report on stderr its deadlocks and stalls, the orders of locking\n"
            "that could deadlock, and its misuse of locks. A deadlocked program is ended.\n"
            "The exit status is 66 after a finding, else the program's.\n"
            "All checks are on, and algorithms stay glibc's, unless you name others.\n"
            "With --pid, print what each thread of a running process waits for. The status\n"
            "is 66 for a deadlock, 67 if it looks hung but there is no proof, else 0.\n",
        .flags = launch_flags(flags, NULL),
        .runs_program = true,
        .keeps_glibc = true,
        .pid = &pid,
    };
    static struct settings settings;
    char *const *program = options_parse(argc, argv, &line, &settings);
    if (pid)
        return check_running_process();
    if (format) {
        complain("--format goes with --pid; for a run, use 'lockshim report --format=%s'", format);
        return EXIT_OWN_FAILURE;
    }
    if (claims_path && !claims_save(claims_path, NULL))
        return EXIT_OWN_FAILURE;
    static struct recording recording;
    struct place place;
    if (!find_place(&recording, &settings, &place))
        return EXIT_OWN_FAILURE;
    if (!settings.checks)
        options_export("LOCKSHIM_CHECK", "all");
    if (claims_path && !options_inherited("LOCKSHIM_DETAIL"))
        options_export("LOCKSHIM_DETAIL", "full");
    recording_prepare(&recording, &settings);
    no_effect_point_out(&settings);
    launch_prepare(program[0], &settings);
    static struct check_watch watch;
    check_watch_begin(&watch, &recording, debug_directory);
    watch.ends_deadlocked = !leave_running;
    watch.program = printable(&watch.arena, shell_line(&watch.arena, program), SIZE_MAX);
    looks_for_stalls = !settings.checks || (settings.checks & CHECK_DEADLOCK);

    recording_launch(&recording, program);
    watch_child(&watch);
    recording_wait(&recording);
    watch_descendants(&watch);
    /* In this order, a process that ends just now is either read to its end or said to run on. */
    recording_settle(&recording);
    check_watch_end(&watch);
    give_verdict(&recording, &watch, &place, recording_finish(&recording));
}
