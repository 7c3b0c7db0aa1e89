#include "tools/outside/refusal.h"

#include "tools/outside/peek.h"

#include <dirent.h>
#include <errno.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define YAMA_SCOPE "/proc/sys/kernel/yama/ptrace_scope"

/* What follows `key` on the first line that starts with it. Null, with errno, if there is none. */
static char *line_after(struct arena *arena, const char *path, const char *key)
{
    FILE *const file = fopen(path, "re");
    if (!file)
        return NULL;
    char *line = NULL, *rest = NULL;
    size_t capacity = 0;
    errno = ENODATA;
    while (!rest && getline(&line, &capacity, file) > 0)
        if (strncmp(line, key, strlen(key)) == 0)
            rest = arena_printf(arena, "%s", line + strlen(key));
    const int error = errno;
    free(line);
    fclose(file);
    errno = error;
    return rest;
}

static uint64_t number_after(struct arena *arena, const char *path, const char *key, int base)
{
    const char *const text = line_after(arena, path, key);
    return text ? strtoull(text, NULL, base) : 0;
}

/* Real, effective and saved: the kernel wants all three to be ours. Returns the first that is not.
 */
static unsigned long foreign_id(struct arena *arena, const char *status, const char *key,
                                unsigned long ours)
{
    char *text = line_after(arena, status, key);
    for (int i = 0; text && i < 3; i++) {
        const unsigned long id = strtoul(text, &text, 10);
        if (id != ours)
            return id;
    }
    return ours;
}

/* One that has memory: the main thread may have exited, and a kernel thread has none. Or 0. */
static pid_t live_thread(struct arena *arena, pid_t pid)
{
    DIR *const tasks = opendir(arena_printf(arena, "/proc/%d/task", pid));
    pid_t found = 0;
    for (const struct dirent *entry; tasks && !found && (entry = readdir(tasks));) {
        const pid_t tid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (tid &&
            line_after(arena, arena_printf(arena, "/proc/%d/task/%d/status", pid, tid), "VmSize:"))
            found = tid;
    }
    if (tasks)
        closedir(tasks);
    return found;
}

static const char *why_forbidden(struct arena *arena, const char *status)
{
    const uint64_t ours = number_after(arena, "/proc/self/status", "CapEff:", 16);
    const uint64_t scope = number_after(arena, YAMA_SCOPE, "", 10);
    if (scope >= 3)
        return "is closed to everybody, since kernel.yama.ptrace_scope is 3: boot with a lower "
               "value, or start the program under lockshim";
    if (ours & (UINT64_C(1) << CAP_SYS_PTRACE))
        return "is guarded by a security module, or belongs to an outer user namespace: run "
               "lockshim unconfined, as root of the host";
    const char *const as_root =
        geteuid() == 0 ? "with CAP_SYS_PTRACE (in a container, --cap-add=SYS_PTRACE)" : "with sudo";
    const unsigned long user = foreign_id(arena, status, "Uid:", geteuid());
    if (user != geteuid())
        return arena_printf(arena, "belongs to another user (uid %lu): run lockshim %s", user,
                            as_root);
    const unsigned long group = foreign_id(arena, status, "Gid:", getegid());
    if (group != getegid())
        return arena_printf(arena, "runs in another group (gid %lu): run lockshim %s", group,
                            as_root);
    if (number_after(arena, status, "CapPrm:", 16) & ~ours)
        return arena_printf(arena, "has capabilities that lockshim lacks: run lockshim %s",
                            as_root);
    /* The kernel gives such a process's files to root. */
    struct stat file;
    if (stat(status, &file) == 0 && file.st_uid != geteuid())
        return arena_printf(arena,
                            "is not dumpable, as after a change of user or PR_SET_DUMPABLE: run "
                            "lockshim %s",
                            as_root);
    if (scope)
        return arena_printf(arena,
                            "is guarded by kernel.yama.ptrace_scope = %d: run lockshim %s, or "
                            "after 'sysctl kernel.yama.ptrace_scope=0'",
                            (int)scope, as_root);
    return arena_printf(arena, "is not dumpable, or a security module guards it: run lockshim %s",
                        as_root);
}

static const char *why_unreadable(struct arena *arena, pid_t pid, const char *status)
{
    const pid_t tid = live_thread(arena, pid);
    if (!tid) {
        const char *const state = line_after(arena, status, "State:\t");
        return !state          ? "has ended"
               : *state == 'Z' ? "has ended, and is a zombie until its parent waits for it"
                               : "is ending, or is a thread of the kernel: name a running program";
    }
    const char *const task = arena_printf(arena, "/proc/%d/task/%d", pid, tid);
    if (!line_after(arena, arena_printf(arena, "%s/syscall", task), "")) {
        if (errno == EACCES || errno == EPERM)
            return why_forbidden(arena, arena_printf(arena, "%s/status", task));
        /* If that thread has just ended, it is no sign of a refusal. */
        if (access(task, F_OK) == 0 && errno == ENOENT)
            return "has no 'syscall' file in /proc, as under gVisor: start the program under "
                   "lockshim instead";
    }
    /* Permission is checked before the address. */
    char byte;
    if (peek(tid, 0, &byte, 1) || errno == EFAULT || errno == ESRCH)
        return NULL;
    if (number_after(arena, "/proc/self/status", "Seccomp:", 10))
        return "cannot be read, since a seccomp filter denies lockshim process_vm_readv: allow "
               "that "
               "call (in a container, --cap-add=SYS_PTRACE), or run lockshim on the host";
    return errno == ENOSYS ? "cannot be read, since this kernel or emulator has no "
                             "process_vm_readv: start the program under lockshim instead"
                           : why_forbidden(arena, arena_printf(arena, "%s/status", task));
}

const char *refusal_of(struct arena *arena, pid_t pid)
{
    const char *const status = arena_printf(arena, "/proc/%d/status", pid);
    const char *cause;
    if (access("/proc/self/status", R_OK) != 0)
        cause = "cannot be seen, since /proc is not mounted for this pid namespace: mount it";
    else if (line_after(arena, status, "State:"))
        cause = why_unreadable(arena, pid, status);
    else if (pid > 0 && getpgid(pid) >= 0)
        cause = "is hidden by /proc's hidepid option: run lockshim as its user, or with sudo";
    else
        return arena_printf(arena, "there is no process %d", pid);
    return cause ? arena_printf(arena, "process %d %s", pid, cause) : NULL;
}
