#include "preload/shake/surroundings.h"

#include "compat/clock.h"
#include "compat/cpu.h"
#include "compat/names.h"
#include "compat/signals.h"
#include "compat/symbols.h"
#include "compat/syscall.h"
#include "preload/support/text.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/time.h>
#include <sys/wait.h>

#define TASKS "/proc/self/task/"

enum {
    STATUS_BYTES = 2048,
    PATH_BYTES = 48,
    /* Older headers lack these. */
    NUMBER_CLOSE_RANGE = 436,
    CLOSE_AFTER_UNSHARING = 2,
};

bool surroundings_is_valgrind(void)
{
    static _Atomic int known = -1;
    if (known < 0) {
        bool found = false;
        for (const struct link_map *object = first_object(); object; object = object->l_next)
            found |= after_prefix(file_name_of(object->l_name), "vgpreload_") != NULL;
        known = found;
    }
    return known != 0;
}

static long read_file(const char *path, char text[STATUS_BYTES])
{
    const long file = RAW_SYSCALL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    const long length = file < 0 ? 0 : RAW_SYSCALL(SYS_read, file, text, STATUS_BYTES - 1);
    if (file >= 0)
        RAW_SYSCALL(SYS_close, file);
    text[length > 0 ? length : 0] = '\0';
    return length;
}

static const char *path_in_proc(char path[PATH_BYTES], const char *folder, long id,
                                const char *name)
{
    struct text text = text_in(path, PATH_BYTES);
    text_add(&text, folder);
    text_add_number(&text, (uint64_t)id, 1);
    text_add(&text, name);
    return path;
}

/* What follows `key` at the start of a line; empty if there is none. */
static const char *read_field(const char *path, const char *key, char status[STATUS_BYTES])
{
    const long length = read_file(path, status);
    for (long i = 0; i < length; i++)
        if (status[i] == '\n' && after_prefix(status + i + 1, key) != NULL)
            return after_prefix(status + i + 1, key);
    return "";
}

static unsigned read_number(const char *key)
{
    char status[STATUS_BYTES] = "";
    unsigned number = 0;
    for (const char *digit = read_field("/proc/self/status", key, status);
         *digit >= '0' && *digit <= '9'; digit++)
        number = number * 10 + (unsigned)(*digit - '0');
    return number;
}

bool surroundings_is_traced(void)
{
    return read_number("TracerPid:\t") != 0;
}

unsigned surroundings_thread_count(void)
{
    return read_number("Threads:\t");
}

char surroundings_state(pid_t tid)
{
    char path[PATH_BYTES];
    char status[STATUS_BYTES] = "";
    return *read_field(path_in_proc(path, TASKS, tid, "/status"), "State:\t", status);
}

bool surroundings_sleeps_on(pid_t tid, const void *futex)
{
    char path[PATH_BYTES];
    char call[STATUS_BYTES] = "";
    char expected[PATH_BYTES];
    struct text text = text_in(expected, sizeof expected);
    text_add_number(&text, SYS_futex, 1);
    text_add(&text, " ");
    text_add_hex(&text, (uintptr_t)futex);
    text_add(&text, " ");
    return read_file(path_in_proc(path, TASKS, tid, "/syscall"), call) <= 0 ||
           after_prefix(call, expected) != NULL;
}

bool surroundings_parent_waits(void)
{
    char path[PATH_BYTES];
    char function[STATUS_BYTES] = "";
    read_file(path_in_proc(path, "/proc/", RAW_SYSCALL(SYS_getppid), "/wchan"), function);
    return after_prefix(function, "do_wait") != NULL;
}

static THREAD_LOCAL bool has_own_descriptors;

void surroundings_leave_descriptors(void)
{
    has_own_descriptors = !surroundings_is_valgrind() &&
                          RAW_SYSCALL(NUMBER_CLOSE_RANGE, 0, ~0U, CLOSE_AFTER_UNSHARING) == 0;
}

void surroundings_borrow_streams(pid_t tid)
{
    static const char *const names[] = {"/fd/1", "/fd/2"};
    for (int stream = 1; has_own_descriptors && stream <= 2; stream++) {
        char path[PATH_BYTES];
        const long file =
            RAW_SYSCALL(SYS_openat, AT_FDCWD, path_in_proc(path, TASKS, tid, names[stream - 1]),
                        O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY);
        if (file < 0)
            continue;
        RAW_SYSCALL(SYS_dup3, file, stream, 0);
        RAW_SYSCALL(SYS_close, file);
    }
}

uint64_t surroundings_cpu_ns(pid_t tid)
{
    /* The kernel's encoding, as in pthread_getcpuclockid(). */
    const clockid_t clock = (clockid_t)(~(uint32_t)tid << 3 | 6);
    struct timespec time = {0, 0};
    RAW_SYSCALL(SYS_clock_gettime, clock, &time);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

uintptr_t surroundings_handler(int signal)
{
    uintptr_t action[4] = {0};
    RAW_SYSCALL(SYS_rt_sigaction, signal, 0, action, sizeof(uint64_t));
    return action[0];
}

bool surroundings_awaits_signals(void)
{
    for (int signal = 1; signal <= LAST_SIGNAL; signal++)
        if (signal_may_come_unasked(signal) && surroundings_handler(signal) > (uintptr_t)SIG_IGN)
            return true;
    return false;
}

bool surroundings_may_signal_itself(void)
{
    struct itimerval timer = {0};
    RAW_SYSCALL(SYS_getitimer, ITIMER_REAL, &timer);
    siginfo_t child;
    char timers[STATUS_BYTES] = "";
    return timer.it_value.tv_sec != 0 || timer.it_value.tv_usec != 0 ||
           RAW_SYSCALL(SYS_waitid, P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT | __WALL) !=
               -ECHILD ||
           *read_field("/proc/self/timers", "signal: ", timers) != '\0' ||
           surroundings_handler(SIGIO) > (uintptr_t)SIG_IGN;
}
