#include "preload/shake/surroundings.h"

#include "compat/clock.h"
#include "compat/names.h"
#include "compat/signals.h"
#include "compat/symbols.h"
#include "compat/syscall.h"
#include "preload/support/text.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/time.h>
#include <sys/wait.h>

enum {
    STATUS_BYTES = 2048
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

/* What follows `key` at the start of a line; empty if there is none. */
static const char *read_field(const char *path, const char *key, char status[STATUS_BYTES])
{
    const long file = RAW_SYSCALL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return "";
    const long length = RAW_SYSCALL(SYS_read, file, status, STATUS_BYTES - 1);
    RAW_SYSCALL(SYS_close, file);
    status[length > 0 ? length : 0] = '\0';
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
    char path[48];
    struct text text = text_in(path, sizeof path);
    text_add(&text, "/proc/self/task/");
    text_add_number(&text, (uint64_t)tid, 1);
    text_add(&text, "/status");
    char status[STATUS_BYTES] = "";
    return *read_field(path, "State:\t", status);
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
