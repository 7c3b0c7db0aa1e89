#include "tools/shake/runs.h"

#include "tools/launch/launch.h"
#include "tools/support/clock.h"
#include "tools/support/memory.h"
#include "tools/support/message.h"
#include "tools/support/status.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAUSE_NS (20 * MILLISECOND)
/* For whatever else a process does about a deadlock that a check has found. */
#define AFTER_DEADLOCK_NS (200 * MILLISECOND)

static char *const *program;
static sigset_t awaited, inherited_mask;
static struct sigaction inherited_sigchld;
static int interruption;

void runs_prepare(char *const *argv)
{
    program = argv;
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGCHLD);
    static const int stoppers[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    for (size_t i = 0; i < COUNT_OF(stoppers); i++) {
        struct sigaction action;
        if (sigaction(stoppers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&awaited, stoppers[i]);
    }
    /* An ignored SIGCHLD would discard the status. */
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &inherited_sigchld);
    sigprocmask(SIG_BLOCK, &awaited, &inherited_mask);
}

char *token_of(const struct schedule *schedule)
{
    struct text token = text_in(allocated(malloc(LONGEST_TOKEN)), LONGEST_TOKEN);
    schedule_format(schedule, &token);
    return token.bytes;
}

static int checked(int result)
{
    if (result < 0) {
        complain("cannot start '%s': %s", program[0], strerror(errno));
        exit(EXIT_OWN_FAILURE);
    }
    return result;
}

/* Every run reads a file from where the command found it. Nothing else can be read twice. */
static void renew_input(void)
{
    struct stat input;
    const bool is_file = fstat(STDIN_FILENO, &input) == 0 && S_ISREG(input.st_mode);
    const int file = open(is_file ? "/proc/self/fd/0" : "/dev/null", O_RDONLY);
    if (is_file)
        lseek(file, lseek(STDIN_FILENO, 0, SEEK_CUR), SEEK_SET);
    if (file > STDIN_FILENO) {
        dup2(file, STDIN_FILENO);
        close(file);
    }
}

static _Noreturn void become_program(const struct run *run, pid_t command)
{
    if (!run->is_in_foreground) {
        setpgid(0, 0);
        renew_input();
        dup2(run->output, STDOUT_FILENO);
        dup2(run->output, STDERR_FILENO);
        struct rlimit cores = {0, 0};
        getrlimit(RLIMIT_CORE, &cores);
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, cores.rlim_max});
    }
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* So that a program which goes by addresses repeats too. A container may refuse. */
    personality((unsigned long)personality(0xffffffff) | ADDR_NO_RANDOMIZE);
    setenv("LOCKSHIM_SHAKE", formatted("%s,/proc/%d/fd/%d", run->token, command, run->record_file),
           1);
    sigaction(SIGCHLD, &inherited_sigchld, NULL);
    sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
    launch_replace(program);
}

/* Above the standard streams, which the command may have been started without. */
static int make_file(const char *name)
{
    const int low = checked(memfd_create(name, MFD_CLOEXEC));
    const int file = checked(fcntl(low, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
    close(low);
    return file;
}

struct run *run_start(const struct schedule *schedule, uint64_t limit_ns, bool in_foreground)
{
    struct run *const run = allocated(malloc(sizeof *run));
    *run = (struct run){.token = token_of(schedule),
                        .is_in_foreground = in_foreground,
                        .output = make_file("output"),
                        .record_file = make_file("record"),
                        .began_ns = monotonic_ns(),
                        .limit_ns = limit_ns};
    checked(fcntl(run->output, F_SETFL, O_APPEND));
    checked(ftruncate(run->record_file, sizeof *run->record));
    run->record = mmap(NULL, sizeof *run->record, PROT_READ, MAP_SHARED, run->record_file, 0);
    checked(run->record == MAP_FAILED ? -1 : 0);
    const pid_t command = getpid();
    checked((int)pwrite(run->record_file, &command, sizeof command, 0));
    fflush(NULL);
    run->pid = checked(fork());
    if (run->pid == 0)
        become_program(run, command);
    if (!in_foreground)
        setpgid(run->pid, run->pid);
    return run;
}

void runs_pause(void)
{
    const int signal = sigtimedwait(&awaited, NULL, &(struct timespec){0, PAUSE_NS});
    if (signal > 0 && signal != SIGCHLD)
        interruption = signal;
}

int runs_interruption(void)
{
    return interruption;
}

const struct shake_process *run_process(const struct run *run)
{
    const struct shake_process *latest = NULL;
    for (size_t i = 0; i < SHAKE_PROCESSES && run->record->processes[i].pid != 0; i++) {
        const struct shake_process *const process = &run->record->processes[i];
        if (process->has_stalled)
            return process;
        if (latest == NULL || process->latest > latest->latest)
            latest = process;
    }
    return latest;
}

bool run_turns(const struct run *run, struct schedule *schedule)
{
    const struct shake_process *const process = run_process(run);
    const uint32_t count = process != NULL ? process->turn_count : 0;
    if (count > MOST_TURNS)
        return false;
    schedule->is_seeded = false;
    schedule->turn_count = count;
    if (process != NULL)
        memcpy(schedule->turns, process->turns, count * sizeof *schedule->turns);
    return true;
}

/* The child is still there, if only as a zombie, so the group is its own. */
static int end(const struct run *run)
{
    if (!run->is_in_foreground)
        kill(-run->pid, SIGKILL);
    kill(run->pid, SIGKILL);
    int status = 0;
    while (waitpid(run->pid, &status, 0) < 0 && errno == EINTR)
        continue;
    return status;
}

static enum ending ending_of(const struct run *run, bool has_exited)
{
    const struct shake_process *const process = run_process(run);
    const uint64_t deadlock_ns = run->record->deadlock_unix_ns;
    if (interruption != 0)
        return ENDING_INTERRUPTED;
    if (process != NULL && process->has_stalled)
        return ENDING_STALL;
    const bool is_late = run->limit_ns != 0 && run->took_ns > run->limit_ns;
    if (run->record->findings > 0 &&
        (has_exited || is_late ||
         (deadlock_ns != 0 && nanoseconds_of(CLOCK_REALTIME) > deadlock_ns + AFTER_DEADLOCK_NS)))
        return ENDING_FINDING;
    if (has_exited)
        return ENDING_PASSED;
    return is_late ? ENDING_HANG : ENDING_NONE;
}

bool run_has_ended(struct run *run)
{
    if (run->ending != ENDING_NONE)
        return true;
    run->took_ns = monotonic_ns() - run->began_ns;
    run->ending = ending_of(run, launch_has_ended(run->pid));
    if (run->ending == ENDING_NONE)
        return false;
    const int status = end(run);
    if (run->ending == ENDING_PASSED && status != 0) {
        run->ending = WIFSIGNALED(status) ? ENDING_SIGNAL : ENDING_STATUS;
        run->code = WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status);
    }
    return true;
}

struct run *run_await(struct run *run)
{
    while (!run_has_ended(run))
        runs_pause();
    return run;
}

void run_free(struct run *run)
{
    if (run == NULL)
        return;
    if (run->ending == ENDING_NONE)
        end(run);
    munmap(run->record, sizeof *run->record);
    close(run->record_file);
    close(run->output);
    free(run->token);
    free(run);
}
