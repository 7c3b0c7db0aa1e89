/* lockshim profile: records a run in a directory of its own, then reports on that directory. */
#include "tools/commands.h"
#include "tools/launch/launch.h"
#include "tools/launch/no_effect.h"
#include "tools/recording/recording.h"
#include "tools/report/load/perf_map.h"
#include "tools/request.h"
#include "tools/support/message.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *follow;

static const struct flag own_flags[] = {
    {"follow", NULL, FOLLOW_HELP, &follow},
    {0},
};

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
    request->keeps_names = true;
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
        .flags = launch_flags(request_flags, own_flags),
        .runs_program = true,
        .keeps_glibc = true,
    };
    static struct settings settings;
    char *const *program = options_parse(argc, argv, &line, &settings);
    struct request request;
    if (!request_from_flags(&request) || !request_open(&request, STDERR_FILENO))
        return EXIT_OWN_FAILURE;

    static struct recording recording;
    const char *directory = *settings.profile ? settings.profile : DEFAULT_PROFILE_DIRECTORY;
    if (!recording_create(&recording, directory)) {
        complain("cannot record into %s: %s; --profile=DIR names another place", directory,
                 strerror(errno));
        request_abandon(&request);
        return EXIT_OWN_FAILURE;
    }
    recording_prepare(&recording, &settings);
    export_detail(&request, &settings);
    no_effect_point_out(&settings);
    launch_prepare(program[0], &settings);

    recording_launch(&recording, program);
    recording_wait(&recording);
    while (recording_lingers(&recording, follow))
        continue;

    recording_settle(&recording);
    if (recording_finish(&recording)) {
        perf_maps_keep(recording.run);
        report_run(&request, recording.run, recording.status);
    } else {
        request_abandon(&request);
        if (!launch_never_ran(recording.status))
            complain("there is nothing to report: '%s' recorded no profile", program[0]);
        request.runs_on = recording.runs_on;
        if (!request.runs_on)
            recording_remove(&recording);
    }
    if (request.runs_on)
        recording_point_out_rest(&recording, follow);
    launch_end_like(recording.status);
}
