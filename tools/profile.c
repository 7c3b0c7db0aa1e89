/* lockshim profile: records a run in a directory of its own, then reports on that directory. */
#include "tools/commands.h"
#include "tools/launch/launch.h"
#include "tools/launch/no_effect.h"
#include "tools/recording/attachment.h"
#include "tools/recording/recording.h"
#include "tools/report/load/perf_map.h"
#include "tools/request.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *follow;
static const char *no_sampling;
static const char *pid;
static const char *duration;

static const struct flag own_flags[] = {
    {"follow", NULL, FOLLOW_HELP, &follow},
    {"no-sampling", NULL, "record only what the library sees, and keep no account of time",
     &no_sampling},
    {"pid", "PID", "sample a process that is running, and its descendants", &pid},
    {"duration", "TIME", "with --pid: stop after so long, not only at Ctrl-C or its end",
     &duration},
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

static bool report_run(struct request *request, const char *run, int status)
{
    if (WIFSIGNALED(status))
        complain("the program was ended by a signal (%s); this is its profile until then",
                 strsignal(WTERMSIG(status)));
    if (!request->output_path && isatty(STDERR_FILENO))
        fputc('\n', stderr);
    request->keeps_names = true;
    const bool is_done = request_fulfil(request, (const char *const[]){run, NULL});
    if (!is_done)
        complain("the recording is in %s", run);
    else if (request->output_path)
        complain("wrote %s; the recording is in %s", request->output_path, run);
    else if (request->format == &formats[0])
        fprintf(stderr, "\nSaved in %s. See `lockshim report --help` for whole stacks and HTML.\n",
                run);
    return is_done;
}

/* A bare number is seconds. 0 if it makes no sense. */
static uint64_t parse_duration(const char *text)
{
    uint64_t ns = 0;
    char *const in_seconds = formatted("%s s", text);
    if (!settings_parse_duration(text, &ns))
        settings_parse_duration(in_seconds, &ns);
    free(in_seconds);
    return ns;
}

/* 0 if it makes no sense. */
static pid_t parse_pid(const char *text)
{
    char *end = NULL;
    const long number = strtol(text, &end, 10);
    return *end == '\0' && number > 0 && number <= INT_MAX ? (pid_t)number : 0;
}

static bool flags_agree(const struct request *request)
{
    if (duration && !pid)
        complain("--duration goes only with --pid");
    else if (duration && parse_duration(duration) == 0)
        complain("--duration: '%s' is not a duration such as 30s or 500ms", duration);
    else if (pid && parse_pid(pid) == 0)
        complain("--pid: '%s' is not a process id", pid);
    else if (pid && no_sampling)
        complain("--pid works by sampling, and does not go with --no-sampling");
    else if (pid && (request->format->needs_events || request->selection.sort == SORT_HELD))
        complain("samples have no timeline and no hold times: start the program under "
                 "'lockshim profile' in place of --pid");
    else
        return true;
    return false;
}

static int profile_running(struct request *request, const char *directory)
{
    static struct arena arena;
    const char *const run = attachment_record(&arena, parse_pid(pid),
                                              duration ? parse_duration(duration) : 0, directory);
    if (!run)
        request_abandon(request);
    return run && report_run(request, run, 0) ? EXIT_SUCCESS : EXIT_OWN_FAILURE;
}

int command_profile(int argc, char **argv)
{
    const struct command_line line = {
        .usage = "Usage: lockshim profile [FLAG]... -- PROGRAM [ARGUMENT]...\n"
                 "   or: lockshim profile [FLAG]... --pid=PID\n"
                 "Run PROGRAM, then report on stderr which locks its threads waited for.\n"
                 "The recording goes into a new run-N under " DEFAULT_PROFILE_DIRECTORY
                 " (or --profile=DIR).\nAlgorithms stay glibc's unless you name others.\n",
        .flags = launch_flags(request_flags, own_flags),
        .runs_program = true,
        .keeps_glibc = true,
        .pid = &pid,
        .records = true,
    };
    static struct settings settings;
    char *const *program = options_parse(argc, argv, &line, &settings);
    struct request request;
    if (!request_from_flags(&request) || !flags_agree(&request) ||
        !request_open(&request, STDERR_FILENO))
        return EXIT_OWN_FAILURE;

    const char *directory = *settings.profile ? settings.profile : DEFAULT_PROFILE_DIRECTORY;
    if (pid)
        return profile_running(&request, directory);

    static struct recording recording;
    recording.wants_samples = !no_sampling;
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
