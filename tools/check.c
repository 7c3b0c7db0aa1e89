/* lockshim check: runs a program with the checks on, and reads their findings from its profile. */
#include "tools/check_watch.h"
#include "tools/commands.h"
#include "tools/launch/launch.h"
#include "tools/launch/no_effect.h"
#include "tools/recording.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    EXIT_FINDING = 66,
    LOOK_INTERVAL_NS = 50 * 1000 * 1000,
    /* For a parent, such as a shell, to end what else it has started. */
    LOOKS_FROM_TERM_TO_KILL = 20,
};

static const char *leave_running;
static const char *debug_directory;

static const struct flag flags[] = {
    {"leave-running", NULL, "do not end a deadlocked program, so that gdb can attach",
     &leave_running},
    {"debug-dir", "DIR", "look there too for separate debug files", &debug_directory},
    {0},
};

/* Where the recording goes. What we made for it is removed if it turns out to hold nothing. */
struct place {
    const char *directory;
    const char *run;
    bool asked_for;
    bool made_directory;
};

static bool find_place(struct arena *arena, const struct settings *settings, struct place *place)
{
    place->asked_for = *settings->profile;
    place->directory =
        place->asked_for ? arena_printf(arena, "%s", settings->profile) : DEFAULT_PROFILE_DIRECTORY;
    place->made_directory = access(place->directory, F_OK) != 0;
    place->run = run_create(arena, place->directory);
    if (!place->run && !place->asked_for) {
        const char *temporary = getenv("TMPDIR");
        place->directory = mkdtemp(arena_printf(arena, "%s/lockshim.XXXXXX",
                                                temporary && *temporary ? temporary : "/tmp"));
        place->made_directory = true;
        place->run = place->directory ? run_create(arena, place->directory) : NULL;
    }
    if (!place->run)
        complain("cannot record into %s: %s; --profile=DIR names another place",
                 place->asked_for ? place->directory : "this directory or a temporary one",
                 strerror(errno));
    return place->run;
}

static void remove_recording(struct arena *arena, const struct place *place)
{
    path_list files = {0};
    run_find_files(arena, place->run, &files);
    for (size_t i = 0; i < files.count; i++)
        unlink(files.items[i]);
    rmdir(place->run);
    if (place->made_directory)
        rmdir(place->directory);
}

static void watch_until_end(struct check_watch *watch, pid_t child)
{
    sigset_t child_ends;
    sigemptyset(&child_ends);
    sigaddset(&child_ends, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child_ends, NULL);
    for (unsigned looks_since_deadlock = 0; !launch_has_ended(child);) {
        sigtimedwait(&child_ends, NULL, &(struct timespec){0, LOOK_INTERVAL_NS});
        check_watch_look(watch);
        looks_since_deadlock += watch->ended_one;
        if (looks_since_deadlock == 1 || looks_since_deadlock == LOOKS_FROM_TERM_TO_KILL)
            kill(child, looks_since_deadlock == 1 ? SIGTERM : SIGKILL);
    }
}

int command_check(int argc, char **argv)
{
    const struct command_line line = {
        .usage = "Usage: lockshim check [FLAG]... -- PROGRAM [ARGUMENT]...\n"
                 "Run PROGRAM, and report on stderr its deadlocks, the orders of locking that\n"
                 "could deadlock, and its misuse of locks. A deadlocked program is ended.\n"
                 "The exit status is 66 after a finding, else the program's.\n"
                 "All checks are on, and algorithms stay glibc's, unless you name others.\n",
        .flags = launch_flags(flags),
        .runs_program = true,
        .keeps_glibc = true,
    };
    static struct settings settings;
    char *const *program = options_parse(argc, argv, &line, &settings);
    static struct check_watch watch;
    struct place place;
    if (!find_place(&watch.arena, &settings, &place))
        return EXIT_OWN_FAILURE;
    if (!settings.checks)
        options_export("LOCKSHIM_CHECK", "all");
    recording_prepare(&settings, place.run);
    no_effect_point_out(&settings);
    launch_prepare(program[0], &settings);
    check_watch_begin(&watch, place.run, debug_directory);
    watch.ends_deadlocked = !leave_running;

    pid_t child = launch_child(program);
    signal(SIGPIPE, SIG_IGN); /* a reader that has gone must not cost the verdict */
    watch_until_end(&watch, child);
    int status = launch_wait(child);
    recording_finish(&watch.arena, place.run, child);
    check_watch_end(&watch);

    if (watch.finding_count) {
        complain("%s finding%s%s; `lockshim report %s` shows the recording",
                 as_count(watch.finding_count).text, plural(watch.finding_count),
                 watch.ended_one ? ", and the deadlocked program was ended" : "", place.run);
        return EXIT_FINDING;
    }
    if (WIFSIGNALED(status))
        check_watch_list_waiters(&watch);
    if (!watch.process_count && !launch_never_ran(status))
        complain("nothing was checked: '%s' did not load the library", program[0]);
    if (!place.asked_for || !watch.process_count)
        remove_recording(&watch.arena, &place);
    launch_end_like(status);
}
