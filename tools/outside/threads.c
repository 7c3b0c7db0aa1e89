#include "tools/outside/threads.h"

#include "compat/signals.h"
#include "tools/support/clock.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    PATH_BYTES = 64,
    LINE_BYTES = 1024,
    STATUS_BYTES = 8192,
    /* Fields of `stat`, counted from the state. */
    STAT_PARENT = 1,
    STAT_FLAGS = 6,
    STAT_USER = 11,
    STAT_SYSTEM = 12,
    STAT_CHILDREN_USER = 13,
    STAT_CHILDREN_SYSTEM = 14,
    STAT_THREADS = 17,
    STAT_START = 19,
    STAT_MEMORY = 20,
    STAT_STACK = 25,
    FLAG_FORK_WITHOUT_EXEC = 0x40,
};

int thread_open(uint32_t pid, uint32_t tid, const char *name)
{
    char path[PATH_BYTES];
    snprintf(path, sizeof path, "/proc/%u/task/%u/%s", pid, tid, name);
    return open(path, O_RDONLY | O_CLOEXEC);
}

/* Null-terminates it, and returns its length; 0 on failure. */
static size_t read_text(int file, char *text, size_t room)
{
    const ssize_t got = file < 0 ? -1 : pread(file, text, room - 1, 0);
    if (got == 0)
        errno = ESRCH;
    const size_t length = got > 0 ? (size_t)got : 0;
    text[length] = '\0';
    return length;
}

static void close_quietly(int file)
{
    const int error = errno;
    if (file >= 0)
        close(file);
    errno = error;
}

static size_t read_named(uint32_t pid, uint32_t tid, const char *name, char *text, size_t room)
{
    const int file = thread_open(pid, tid, name);
    const size_t length = read_text(file, text, room);
    close_quietly(file);
    return length;
}

bool thread_times_from(int schedstat, struct thread_times *times)
{
    char line[LINE_BYTES];
    if (!read_text(schedstat, line, sizeof line))
        return false;
    char *next = line;
    times->running_ns = strtoull(next, &next, 10);
    times->cpu_wait_ns = strtoull(next, &next, 10);
    times->runs = strtoull(next, &next, 10);
    return true;
}

bool thread_call_from(int syscall, struct thread_call *call)
{
    char line[LINE_BYTES];
    if (!read_text(syscall, line, sizeof line))
        return false;
    *call = (struct thread_call){.place = THREAD_RUNNABLE};
    if (line[0] == 'r')
        return true;
    char *next = line;
    call->number = strtol(next, &next, 10);
    call->place = call->number < 0 ? THREAD_OUTSIDE_CALL : THREAD_IN_CALL;
    for (size_t i = 0; call->place == THREAD_IN_CALL && i < COUNT_OF(call->arguments); i++)
        call->arguments[i] = strtoull(next, &next, 16);
    call->stack_pointer = strtoull(next, &next, 16);
    call->program_counter = strtoull(next, &next, 16);
    return true;
}

bool thread_times(uint32_t pid, uint32_t tid, struct thread_times *times)
{
    const int file = thread_open(pid, tid, "schedstat");
    const bool read = thread_times_from(file, times);
    close_quietly(file);
    return read;
}

bool thread_call(uint32_t pid, uint32_t tid, struct thread_call *call)
{
    const int file = thread_open(pid, tid, "syscall");
    const bool read = thread_call_from(file, call);
    close_quietly(file);
    return read;
}

bool thread_status_from(int stat, struct thread_status *status)
{
    char line[LINE_BYTES]; /* TID (NAME) STATE ..., where NAME may hold anything */
    if (!read_text(stat, line, sizeof line))
        return false;
    const char *const before = strchr(line, '(');
    char *const after = strrchr(line, ')');
    if (!before || !after || after < before || strlen(after) < sizeof ") S") {
        errno = EBADMSG;
        return false;
    }
    uint64_t fields[STAT_STACK + 1] = {0};
    char *next = after + strlen(") S");
    for (size_t i = 1; i < COUNT_OF(fields); i++)
        fields[i] = strtoull(next, &next, 10);
    const uint64_t tick_ns = SECOND / (uint64_t)sysconf(_SC_CLK_TCK);
    const uint64_t age_ns = nanoseconds_of(CLOCK_BOOTTIME) - fields[STAT_START] * tick_ns;
    const uint64_t now_ns = monotonic_ns();
    *status = (struct thread_status){
        .state = after[2],
        .parent = (uint32_t)fields[STAT_PARENT],
        .threads = (uint32_t)fields[STAT_THREADS],
        .started_ns = now_ns > age_ns ? now_ns - age_ns : 0,
        .started_ticks = fields[STAT_START],
        .running_ns = (fields[STAT_USER] + fields[STAT_SYSTEM]) * tick_ns,
        .children_cpu_ns = (fields[STAT_CHILDREN_USER] + fields[STAT_CHILDREN_SYSTEM]) * tick_ns,
        .stack_start = fields[STAT_STACK],
        .has_memory = fields[STAT_MEMORY] != 0,
        .is_unexecuted_fork = fields[STAT_FLAGS] & FLAG_FORK_WITHOUT_EXEC,
    };
    snprintf(status->name, sizeof status->name, "%.*s", (int)(after - before - 1), before + 1);
    return true;
}

bool thread_status(uint32_t pid, uint32_t tid, struct thread_status *status)
{
    const int file = thread_open(pid, tid, "stat");
    const bool read = thread_status_from(file, status);
    close_quietly(file);
    return read;
}

static const char *after_key(const char *text, const char *key)
{
    const char *const line = strstr(text, key);
    return line ? line + strlen(key) : "";
}

bool thread_switches(uint32_t pid, uint32_t tid, struct thread_switches *switches)
{
    char text[STATUS_BYTES];
    if (!read_named(pid, tid, "status", text, sizeof text))
        return false;
    *switches = (struct thread_switches){
        .state = *after_key(text, "\nState:\t"),
        .voluntary = strtoull(after_key(text, "\nvoluntary_ctxt_switches:"), NULL, 10),
        .forced = strtoull(after_key(text, "\nnonvoluntary_ctxt_switches:"), NULL, 10),
    };
    /* A newline or a backslash in the name is escaped. */
    const char *name = after_key(text, "Name:\t");
    for (size_t i = 0; i + 1 < sizeof switches->name && *name && *name != '\n'; i++, name++) {
        const bool is_escape = name[0] == '\\' && name[1] != '\0';
        name += is_escape;
        switches->name[i] = *name;
        if (is_escape && *name == 'n')
            switches->name[i] = '\n';
    }
    return true;
}

bool is_process(uint32_t id)
{
    clockid_t clock = 0;
    return clock_getcpuclockid((pid_t)id, &clock) == 0;
}

uint32_t thread_own_id(uint32_t pid, uint32_t tid)
{
    char text[STATUS_BYTES];
    read_named(pid, tid, "status", text, sizeof text);
    char *next = strstr(text, "\nNSpid:");
    if (next)
        for (next += strlen("\nNSpid:"); *next == '\t';)
            tid = (uint32_t)strtoul(next + 1, &next, 10);
    return tid;
}

bool process_awaits_signals(uint32_t pid)
{
    char text[STATUS_BYTES];
    read_named(pid, pid, "status", text, sizeof text);
    const char *const field = strstr(text, "\nSigCgt:");
    const uint64_t caught = field ? strtoull(field + strlen("\nSigCgt:"), NULL, 16) : UINT64_MAX;
    for (int signal = 1; signal <= LAST_SIGNAL; signal++)
        if ((caught >> (signal - 1) & 1) && signal_may_come_unasked(signal))
            return true;
    return false;
}

static bool numbers_in(struct arena *arena, const char *path, id_list *ids)
{
    DIR *const directory = opendir(path);
    if (!directory)
        return false;
    for (const struct dirent *entry = NULL; (entry = readdir(directory));) {
        const uint32_t id = (uint32_t)strtoul(entry->d_name, NULL, 10);
        if (id != 0)
            LIST_APPEND(arena, *ids, id);
    }
    closedir(directory);
    return true;
}

bool threads_of(struct arena *arena, uint32_t pid, id_list *tids)
{
    char path[PATH_BYTES];
    snprintf(path, sizeof path, "/proc/%u/task", pid);
    return numbers_in(arena, path, tids);
}

bool all_processes(struct arena *arena, id_list *pids)
{
    return numbers_in(arena, "/proc", pids);
}

const char *process_command(struct arena *arena, uint32_t pid)
{
    char command[LINE_BYTES];
    size_t length = read_named(pid, pid, "cmdline", command, sizeof command);
    while (length > 0 && command[length - 1] == '\0')
        length--;
    for (size_t i = 0; i < length; i++)
        if (command[i] == '\0')
            command[i] = ' ';
    return arena_copy(arena, command, length);
}
