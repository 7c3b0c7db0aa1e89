/* lockshim shake: looks for a schedule under which a program fails, or replays one. */
#include "compat/hash.h"
#include "tools/commands.h"
#include "tools/launch/inspect.h"
#include "tools/launch/launch.h"
#include "tools/shake/debugger.h"
#include "tools/shake/report.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    DEFAULT_RUNS = 1000
};

static const char *runs, *jobs, *timeout, *seed, *spurious, *early, *no_steps, *no_shrink;
static const char *replay, *gdb, *debug_directory;

/* A replay has no use for those before it. */
static const struct flag flags[] = {
    {"runs", "N", "how many schedules to try (default 1000)", &runs},
    {"jobs", "N", "how many to run at once (default 1)", &jobs},
    {"seed", "N", "the first run's seed (default: a new one each time)", &seed},
    {"spurious", NULL, "inject spurious wake-ups into condvar and futex waits", &spurious},
    {"early", NULL, "let sleeps and time-outs end before their time", &early},
    {"no-steps", NULL, "switch only at calls, and never between two instructions", &no_steps},
    {"no-shrink", NULL, "show the failing schedule as it was found", &no_shrink},
    {"replay", "TOKEN", "run once, under that schedule, with this command's streams", &replay},
    {"gdb", NULL, "with --replay: start gdb on the program", &gdb},
    {"timeout", "TIME", "when a run has hung (default 60s, then 20 times the slowest run)",
     &timeout},
    {"debug-dir", "DIR", "look there too for separate debug files", &debug_directory},
    {0},
};

static _Noreturn void refuse(const char *words)
{
    complain("%s", words);
    exit(EXIT_OWN_FAILURE);
}

static uint64_t number_of(const char *flag, const char *words, uint64_t least, uint64_t most)
{
    char *end = NULL;
    errno = 0;
    const uint64_t number = strtoull(words, &end, 10);
    if (!isdigit((unsigned char)words[0]) || *end != '\0' || errno != 0 || number < least ||
        number > most)
        refuse(formatted("--%s: '%s' is not a number from %" PRIu64 " to %" PRIu64, flag, words,
                         least, most));
    return number;
}

static void plan_search(struct search *search)
{
    search->jobs = jobs ? number_of("jobs", jobs, 1, MOST_JOBS) : 1;
    if (timeout && (!settings_parse_duration(timeout, &search->timeout_ns) || !search->timeout_ns))
        refuse(formatted("--timeout: '%s' is not a time, such as 500ms or 30s", timeout));
    struct schedule *const schedule = &search->schedule;
    schedule->is_seeded = true;
    schedule->seed = seed ? number_of("seed", seed, 0, INT64_MAX)
                          : hash_mix(nanoseconds_of(CLOCK_REALTIME), (uint64_t)getpid()) >> 32;
    schedule->may_wake_spuriously = spurious != NULL;
    schedule->may_expire_early = early != NULL;
    schedule->never_steps = no_steps != NULL;
    if (replay == NULL)
        return;
    for (const struct flag *flag = flags; flag->value != &replay; flag++)
        if (*flag->value != NULL)
            refuse(
                formatted("--%s does not go with --replay, whose token says it all", flag->name));
    char buffer[256];
    struct text complaint = text_in(buffer, sizeof buffer);
    if (!schedule_parse(schedule, span_until(replay, '\0'), &complaint))
        refuse(formatted("--replay: %s", buffer));
}

/* How many words of the command line, from this one, are a flag that only a search takes. */
static int search_words(const char *word)
{
    for (const struct flag *flag = flags; flag->value != &replay; flag++)
        if (strncmp(word, "--", 2) == 0 && span_is(span_until(word + 2, '='), flag->name))
            return flag->placeholder != NULL && strchr(word, '=') == NULL ? 2 : 1;
    return 0;
}

static const char *rest_of_command(struct arena *arena, char *const *argv, char *const *program)
{
    const char *rest = "";
    for (char *const *word = argv + 1; *word != NULL; word++) {
        if (word < program && (search_words(*word) != 0 || strcmp(*word, "--") == 0)) {
            word += search_words(*word) == 2;
            continue;
        }
        const char *const quoted = shell_word(arena, *word);
        rest = arena_printf(arena, "%s%s%s%s", rest, *rest ? " " : "", word == program ? "-- " : "",
                            printable(arena, quoted, strlen(quoted)));
    }
    return rest;
}

static void point_out(const struct settings *settings, const char *program)
{
    bool names_algorithm = settings->wait != WAIT_SETTING_AUTO;
    for (enum primitive primitive = 0; primitive < PRIMITIVE_COUNT; primitive++)
        names_algorithm |= settings->algorithm[primitive] != ALGORITHM_UNSET &&
                           settings->algorithm[primitive] != ALGORITHM_GLIBC;
    if (names_algorithm)
        complain("the choice of algorithms has no effect here: the schedule says who gets a lock");
    struct stat input;
    int unread = 0;
    if (!replay && fstat(STDIN_FILENO, &input) == 0 && S_ISFIFO(input.st_mode) &&
        ioctl(STDIN_FILENO, FIONREAD, &unread) == 0 && unread > 0)
        complain("a pipe cannot be read in every run, so '%s' gets no input; redirect a file",
                 program);
}

/* As a shell would, and not as a failure under some schedule. */
static void require_runnable(const char *program)
{
    char *const path = inspect_find(program);
    const bool is_runnable = path != NULL && access(path, X_OK) == 0;
    free(path);
    if (is_runnable)
        return;
    const bool exists = strchr(program, '/') != NULL && access(program, F_OK) == 0;
    complain("cannot run '%s': %s", program, strerror(exists ? EACCES : ENOENT));
    exit(exists ? EXIT_CANNOT_RUN : EXIT_NOT_FOUND);
}

static int shake(struct search *search, uint64_t count, const struct report_context *context)
{
    const uint64_t began_ns = monotonic_ns();
    struct run *const run = search_for_failure(search, count, UINT64_MAX, true);
    if (run == NULL) {
        const int status = report_no_failure(search, monotonic_ns() - began_ns, context);
        if (runs_interruption())
            launch_end_like(runs_interruption());
        return status;
    }
    const struct failure failure = failure_study(search, run, no_shrink == NULL);
    const int status = report_failure(&failure, context);
    run_free(failure.run);
    return status;
}

static int replay_once(const struct search *search, const struct report_context *context)
{
    struct run *const run = run_await(run_start(&search->schedule, search->timeout_ns, true));
    if (runs_interruption())
        launch_end_like(runs_interruption());
    const int status = report_replay(run, context);
    run_free(run);
    return status;
}

int command_shake(int argc, char **argv)
{
    const struct command_line line = {
        .usage =
            "Usage: lockshim shake [FLAG]... -- PROGRAM [ARGUMENT]...\n"
            "Run PROGRAM again and again, one thread at a time and under a new schedule each\n"
            "time, until a run fails by its status, a signal, a finding, a stall or a hang.\n"
            "Then show that run, and a command that repeats it. The exit status is 66 after a\n"
            "failure, else 0.\n",
        .flags = launch_flags(flags, NULL),
        .runs_program = true,
        .keeps_glibc = true,
    };
    static struct settings settings;
    char *const *const program = options_parse(argc, argv, &line, &settings);
    if (replay == NULL && settings.shake != NULL)
        refuse("--shake and LOCKSHIM_SHAKE name one schedule; to run that, give it to --replay");
    static struct search search;
    plan_search(&search);
    const uint64_t count = runs ? number_of("runs", runs, 1, UINT32_MAX) : DEFAULT_RUNS;
    const bool is_debugged = gdb != NULL || debugger_is_named(program);
    if (is_debugged && replay == NULL)
        refuse("gdb goes with --replay=TOKEN, which a failing run prints");
    require_runnable(program[0]);
    point_out(&settings, program[0]);
    settings.shake = replay != NULL ? replay : "0";
    options_export("LOCKSHIM_SHAKE", settings.shake);
    launch_prepare(program[0], &settings);
    debugger_prepare_valgrind();
    if (is_debugged)
        debugger_replace(program);

    static struct arena arena;
    const struct report_context context = {program[0], rest_of_command(&arena, argv, program),
                                           debug_directory};
    runs_prepare(program);
    return replay != NULL ? replay_once(&search, &context) : shake(&search, count, &context);
}
