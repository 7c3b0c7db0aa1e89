#include "tools/compare/trial.h"

#include "preload/formats/warnings.h"
#include "tools/compare/metric.h"
#include "tools/launch/launch.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"
#include "tools/support/status.h"
#include "tools/support/words.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

struct ending {
    int status;
    struct rusage usage;
    uint64_t wall_ns;
    bool timed_out;
    bool was_suspended;
    int interruption;
};

static sigset_t awaited;
static sigset_t inherited_mask;
static off_t input_start = -1; /* unless stdin is a file, which every run can read anew */

void trials_begin(void)
{
    static const int stopping[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGCHLD);
    sigaddset(&awaited, SIGCONT);
    for (size_t i = 0; i < COUNT_OF(stopping); i++) {
        struct sigaction action;
        if (sigaction(stopping[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&awaited, stopping[i]);
    }
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &awaited, &inherited_mask);
    struct stat input;
    if (fstat(STDIN_FILENO, &input) == 0 && S_ISREG(input.st_mode))
        input_start = lseek(STDIN_FILENO, 0, SEEK_CUR);
}

static _Noreturn void become_program(const struct comparison *comparison,
                                     const struct candidate *candidate, int output)
{
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    const int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (input_start < 0 || lseek(STDIN_FILENO, input_start, SEEK_SET) < 0)
        dup2(null, STDIN_FILENO);
    dup2(comparison->metric ? output : null, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    if (candidate == &comparison->glibc)
        environ = comparison->plain_environment;
    for (size_t i = 0; i < candidate->assignments.count; i++) {
        const struct assignment assignment = candidate->assignments.items[i];
        /* A plug-in must be found from any directory. */
        const char *const path =
            strchr(assignment.value, '/') ? realpath(assignment.value, NULL) : NULL;
        options_export(assignment.setting->variable, path ? path : assignment.value);
    }
    sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
    launch_replace(comparison->program);
}

static struct ending await(pid_t child, uint64_t began_ns, uint64_t timeout_ns)
{
    struct ending ending = {0};
    while (!ending.timed_out && !ending.was_suspended && !ending.interruption) {
        const uint64_t left_ns = timeout_ns ? timeout_ns - ending.wall_ns : 3600 * SECOND;
        const struct timespec left = {(time_t)(left_ns / SECOND), (long)(left_ns % SECOND)};
        const int received = sigtimedwait(&awaited, NULL, &left);
        ending.wall_ns = monotonic_ns() - began_ns;
        sigset_t pending;
        sigpending(&pending);
        if (received > 0 && received != SIGCHLD && received != SIGCONT)
            ending.interruption = received;
        else if (received == SIGCONT || sigismember(&pending, SIGCONT))
            ending.was_suspended = true;
        else if (launch_has_ended(child))
            break;
        else
            ending.timed_out = timeout_ns && ending.wall_ns >= timeout_ns;
    }
    /* Until the child is reaped, neither number can pass to a stranger. */
    kill(-child, SIGKILL);
    kill(child, SIGKILL);
    wait4(child, &ending.status, 0, &ending.usage);
    return ending;
}

static _Noreturn void give_up(const char *doing)
{
    complain("cannot %s: %s", doing, strerror(errno));
    exit(EXIT_OWN_FAILURE);
}

static struct ending run_once(const struct comparison *comparison,
                              const struct candidate *candidate, FILE *output)
{
    rewind(output);
    if (ftruncate(fileno(output), 0) != 0 || fcntl(fileno(output), F_SETFD, FD_CLOEXEC) != 0)
        give_up("prepare a file for the program's output");
    fflush(NULL);
    const uint64_t began_ns = monotonic_ns();
    const pid_t child = fork();
    if (child < 0)
        give_up("start the program");
    if (child == 0)
        become_program(comparison, candidate, fileno(output));
    setpgid(child, child);
    return await(child, began_ns, comparison->timeout_ns);
}

static const char *failure_of(struct comparison *comparison, const struct ending *ending)
{
    struct arena *const arena = &comparison->arena;
    if (ending->timed_out)
        return arena_printf(arena, "timed out after %s", as_duration(comparison->timeout_ns).text);
    if (WIFSIGNALED(ending->status))
        return arena_printf(arena, "was ended by a signal (%s)",
                            strsignal(WTERMSIG(ending->status)));
    if (WEXITSTATUS(ending->status) != 0)
        return arena_printf(arena, "exited with status %d", WEXITSTATUS(ending->status));
    return NULL;
}

/* A rule that matches nothing would otherwise pass for one that makes no difference. */
static void pass_on_warnings(struct comparison *comparison, FILE *output)
{
    static const char prefix[] = WARNING_PREFIX WARNING_UNMATCHED_RULE;
    const bool is_new = comparison->warnings.count == 0;
    char *line = NULL;
    rewind(output);
    for (size_t size = 0; is_new && getline(&line, &size, output) > 0;)
        if (strncmp(line, prefix, strlen(prefix)) == 0) {
            LIST_APPEND(&comparison->arena, comparison->warnings,
                        printable(&comparison->arena, line + strlen(WARNING_PREFIX),
                                  strcspn(line, "\n") - strlen(WARNING_PREFIX)));
        }
    free(line);
}

static double nanoseconds_in(struct timeval time)
{
    return (double)time.tv_sec * 1e9 + (double)time.tv_usec * 1e3;
}

struct trial trial_run(struct comparison *comparison, struct candidate *candidate)
{
    FILE *const output = tmpfile();
    if (!output)
        give_up("create a file for the program's output");
    /* After Ctrl-Z, the time of a run means nothing. */
    struct ending ending;
    do
        ending = run_once(comparison, candidate, output);
    while (ending.was_suspended);

    const double cpu_ns =
        nanoseconds_in(ending.usage.ru_utime) + nanoseconds_in(ending.usage.ru_stime);
    struct trial trial = {
        .figures = {(double)ending.wall_ns, cpu_ns > 0 ? cpu_ns : (double)MICROSECOND},
        .interruption = ending.interruption,
        .exit_status = WIFEXITED(ending.status) ? WEXITSTATUS(ending.status) : 0,
    };
    if (!trial.interruption) {
        candidate->failure = failure_of(comparison, &ending);
        if (!candidate->failure && comparison->metric)
            candidate->failure =
                metric_read(&comparison->metric_pattern, output, &trial.figures[MEASURE_METRIC]);
        if (candidate->failure)
            candidate->last_words = last_line_of(&comparison->arena, output);
        pass_on_warnings(comparison, output);
    }
    fclose(output);
    return trial;
}
