/* lockshim profile: records a run in a directory of its own, then reports on that directory. */
#include "tools/commands.h"
#include "tools/launch/launch.h"
#include "tools/launch/no_effect.h"
#include "tools/recording.h"
#include "tools/request.h"
#include "tools/support/message.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Records what the report is going to need. */
static void export_detail(const struct request *request, const struct settings *settings)
{
    if (request->format->needs_events)
        options_export("LOCKSHIM_DETAIL", "trace");
    else if (request->selection.sort == SORT_HELD && settings->detail == DETAIL_WAITS)
        options_export("LOCKSHIM_DETAIL", "full");
}

static void report_run(struct request *request, const char *run, int status)
{
    if (WIFSIGNALED(status))
        complain("the program was ended by a signal (%s); this is its profile until then",
                 strsignal(WTERMSIG(status)));
    if (!request->output_path && isatty(STDERR_FILENO))
        fputc('\n', stderr);
    if (!request_fulfil(request, (const char *const[]){run, NULL}))
        complain("the recording is in %s", run);
    else if (request->output_path)
        complain("wrote %s; the recording is in %s", request->output_path, run);
    else if (request->format == &formats[0])
        fprintf(stderr, "\nSaved in %s. See `lockshim report --help` for whole stacks and HTML.\n",
                run);
}

int command_profile(int argc, char **argv)
{
    const struct command_line line = {
        .usage = "Usage: lockshim profile [FLAG]... -- PROGRAM [ARGUMENT]...\n"
                 "Run PROGRAM, then report on stderr which locks its threads waited for.\n"
                 "The recording goes into a new run-N under " DEFAULT_PROFILE_DIRECTORY
                 " (or --profile=DIR).\nAlgorithms stay glibc's unless you name others.\n",
        .flags = launch_flags(request_flags),
        .runs_program = true,
        .keeps_glibc = true,
    };
    static struct settings settings;
    char *const *program = options_parse(argc, argv, &line, &settings);
    struct request request;
    if (!request_from_flags(&request) || !request_open(&request, STDERR_FILENO))
        return EXIT_OWN_FAILURE;

    static struct arena arena;
    const char *directory = *settings.profile ? settings.profile : DEFAULT_PROFILE_DIRECTORY;
    const char *run = run_create(&arena, directory);
    if (!run) {
        complain("cannot record into %s: %s; --profile=DIR names another place", directory,
                 strerror(errno));
        request_abandon(&request);
        return EXIT_OWN_FAILURE;
    }
    recording_prepare(&settings, run);
    export_detail(&request, &settings);
    no_effect_point_out(&settings);
    launch_prepare(program[0], &settings);

    pid_t child = launch_child(program);
    int status = launch_wait(child);
    signal(SIGPIPE, SIG_IGN); /* a reader that has gone must not cost the program's status */

    if (recording_finish(&arena, run, child)) {
        report_run(&request, run, status);
    } else {
        rmdir(run);
        request_abandon(&request);
        if (!launch_never_ran(status))
            complain("there is nothing to report: '%s' recorded no profile", program[0]);
    }
    launch_end_like(status);
}
