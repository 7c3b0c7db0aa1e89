#include "tools/launch/launch.h"

#include "preload/settings/schedule.h"
#include "tools/launch/claims_file.h"
#include "tools/launch/inspect.h"
#include "tools/launch/library.h"
#include "tools/launch/under_detector.h"
#include "tools/rules/look_up.h"
#include "tools/support/message.h"
#include "tools/support/status.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static const int passed_signals[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGUSR1,
                                     SIGUSR2, SIGALRM, SIGABRT, SIGWINCH};
#define MOST_OWN_FLAGS 32
#define PASSED_COUNT (sizeof passed_signals / sizeof *passed_signals)

static struct sigaction inherited_actions[PASSED_COUNT];
static volatile sig_atomic_t running_child;
static volatile sig_atomic_t passed_on_termination;

static const char *valgrind_tool;

const struct flag *launch_flags(const struct flag *own, const struct flag *more)
{
    static struct flag flags[MOST_OWN_FLAGS + 2];
    size_t count = 0;
    for (; own != NULL && own->name != NULL && count < MOST_OWN_FLAGS; own++)
        flags[count++] = *own;
    for (; more != NULL && more->name != NULL && count < MOST_OWN_FLAGS; more++)
        flags[count++] = *more;
    flags[count] = (struct flag){
        "valgrind", "TOOL",
        "a tool to run under, with VALGRIND_OPTS: memcheck, helgrind, drd or callgrind",
        &valgrind_tool};
    return flags;
}

char *launch_other_preloads(void)
{
    char *preload = formatted("%s", "");
    const char *const inherited = getenv("LD_PRELOAD");
    char *const entries = formatted("%s", inherited != NULL ? inherited : "");
    char *position = NULL;
    for (const char *entry = strtok_r(entries, " :", &position); entry != NULL;
         entry = strtok_r(NULL, " :", &position))
        if (!library_is_ours(entry)) {
            char *const longer = formatted("%s%s:", preload, entry);
            free(preload);
            preload = longer;
        }
    free(entries);
    return preload;
}

/* Ours goes last, so that a library that wraps the pthread functions still sees every call. Another
 * copy of ours would only be in its way. */
static void add_to_preload(void)
{
    char *const library = library_path();
    char *const preload = launch_other_preloads();
    char *const complete = formatted("%s%s", preload, library);
    setenv("LD_PRELOAD", complete, 1);
    free(complete);
    free(preload);
    free(library);
}

static void make_absolute(const char *variable, const char *path)
{
    char *const directory = path[0] != '\0' && path[0] != '/' ? getcwd(NULL, 0) : NULL;
    if (directory != NULL && strstr(directory, "%p") == NULL) {
        char *const absolute = formatted("%s/%s", directory, path);
        options_export(variable, absolute);
        free(absolute);
    }
    free(directory);
}

static void prepare_to_shake(const char *value)
{
    static struct schedule schedule;
    char buffer[256];
    struct text complaint = text_in(buffer, sizeof buffer);
    const struct span token = span_trimmed(span_until(value, ','));
    if (!span_is(token, "random") && !schedule_parse(&schedule, token, &complaint)) {
        complain("%s", buffer);
        exit(EXIT_OWN_FAILURE);
    }
    library_use_scheduler();
}

void launch_prepare(const char *program, const struct settings *settings)
{
    if (valgrind_tool != NULL)
        valgrind_check(valgrind_tool);
    if (settings->algorithm[PRIMITIVE_MUTEX] == ALGORITHM_PLUGIN) {
        options_check_plugin(settings);
        make_absolute("LOCKSHIM_MUTEX", settings->plugin);
    }
    if (settings->avoid[0] != '\0')
        claims_file_vet(settings->avoid);
    make_absolute("LOCKSHIM_AVOID", settings->avoid);
    if (settings->shake != NULL)
        prepare_to_shake(settings->shake);
    add_to_preload();
    if (strcasecmp(settings->log, "stderr") != 0)
        make_absolute("LOCKSHIM_LOG", settings->log);
    make_absolute("LOCKSHIM_PROFILE", settings->profile);

    char *const path = inspect_find(program);
    rules_look_up(settings->rules, path);
    sanitizers_prepare(path);
    const char *const obstacle = path != NULL ? inspect_obstacle(path) : NULL;
    if (obstacle != NULL)
        complain("'%s' %s, so the shim cannot take effect in it; running it anyway", path,
                 obstacle);
    free(path);
}

void launch_replace(char *const *argv)
{
    if (valgrind_tool != NULL)
        argv = valgrind_command(valgrind_tool, argv);
    execvp(argv[0], argv);
    const int error = errno;
    complain("cannot run '%s': %s", argv[0], strerror(error));
    _exit(error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN);
}

static void pass_on(int signal, siginfo_t *info, void *context)
{
    (void)context;
    const int saved_errno = errno;
    /* What the terminal sends reaches the whole process group, the child included. */
    if (running_child > 0 && info->si_code <= SI_USER && info->si_pid != running_child) {
        kill(running_child, signal);
        if (signal == SIGTERM)
            passed_on_termination = 1;
    }
    errno = saved_errno;
}

pid_t launch_child(char *const *argv)
{
    sigset_t all;
    sigset_t inherited_mask;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &inherited_mask);
    /* An ignored SIGCHLD would discard the child's status. */
    struct sigaction inherited_sigchld;
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &inherited_sigchld);

    fflush(NULL);
    const pid_t child = fork();
    if (child < 0) {
        complain("cannot start '%s': %s", argv[0], strerror(errno));
        exit(EXIT_OWN_FAILURE);
    }
    if (child == 0) {
        sigaction(SIGCHLD, &inherited_sigchld, NULL);
        sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
        launch_replace(argv);
    }

    running_child = child;
    const struct sigaction passing = {.sa_sigaction = pass_on, .sa_flags = SA_SIGINFO | SA_RESTART};
    for (size_t i = 0; i < PASSED_COUNT; i++)
        sigaction(passed_signals[i], &passing, &inherited_actions[i]);
    sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
    return child;
}

bool launch_passed_on_termination(void)
{
    return passed_on_termination != 0;
}

bool launch_has_ended(pid_t child)
{
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)child, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

bool launch_never_ran(int wait_status)
{
    return WIFEXITED(wait_status) && status_means_never_ran(WEXITSTATUS(wait_status));
}

void launch_await_end(pid_t child)
{
    siginfo_t info;
    while (waitid(P_PID, (id_t)child, &info, WEXITED | WNOWAIT) != 0 && errno == EINTR)
        continue;
}

int launch_wait(pid_t child)
{
    /* Until it is reaped its id cannot be reused, so no signal is passed to a stranger. */
    launch_await_end(child);
    running_child = 0;
    for (size_t i = 0; i < PASSED_COUNT; i++)
        sigaction(passed_signals[i], &inherited_actions[i], NULL);

    int status = 0;
    if (waitpid(child, &status, 0) < 0) {
        complain("lost track of the program: %s", strerror(errno));
        exit(EXIT_OWN_FAILURE);
    }
    return status;
}

void launch_end_like(int wait_status)
{
    if (!WIFSIGNALED(wait_status))
        exit(WEXITSTATUS(wait_status));
    const int fatal = WTERMSIG(wait_status);
    fflush(NULL);
    /* A core of ours would overwrite the program's. */
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    sigaction(fatal, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, fatal);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    raise(fatal);
    exit(128 + fatal);
}
