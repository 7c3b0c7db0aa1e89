#include "tools/outside/sampling/calls.h"

#include "tools/support/files.h"

#include <elf.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    /* Newer than some C libraries' headers. */
    CALL_FUTEX_WAITV = 449,
    CALL_FUTEX_WAIT = 455,
    COMMAND_LOCK_PI2 = 13,
};

static const struct blockage unknown = {.cause = PROFILE_CAUSE_UNKNOWN};
static const struct blockage asleep = {.cause = PROFILE_CAUSE_SLEEP};

static struct blockage on_kernel_lock(const char *name)
{
    return (struct blockage){.cause = PROFILE_CAUSE_WAIT, .name = name};
}

static struct blockage on_futex(uint64_t address, uint64_t operation, uint64_t value)
{
    switch ((int)operation & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
    case FUTEX_WAIT_BITSET:
    case FUTEX_WAIT_REQUEUE_PI:
    case FUTEX_LOCK_PI:
    case COMMAND_LOCK_PI2:
        return (struct blockage){PROFILE_CAUSE_WAIT, NULL, address, (uint32_t)operation,
                                 (uint32_t)value};
    default:
        return unknown;
    }
}

/* By the kernel function in which it sleeps, for when the call does not tell. */
static struct blockage by_channel(uint32_t pid, uint32_t tid, const struct thread_call *call)
{
    static const char *const sleeps[] = {"nanosleep", "poll",        "folio_wait",  "on_page_bit",
                                         "lock_page", "io_schedule", "signal_stop", "ptrace_stop"};
    char channel[128] = "";
    const int file = thread_open(pid, tid, "wchan");
    const bool is_known = file >= 0 && read(file, channel, sizeof channel - 1) > 0;
    if (file >= 0)
        close(file);
    if (is_known && call->number == SYS_restart_syscall && strstr(channel, "futex"))
        return on_futex(call->arguments[0], call->arguments[1], call->arguments[2]);
    for (size_t i = 0; is_known && i < COUNT_OF(sleeps); i++)
        if (strstr(channel, sleeps[i]))
            return asleep;
    return unknown;
}

struct blockage blockage_of(uint32_t pid, uint32_t tid, const struct thread_call *call)
{
    const uint64_t *const arguments = call->arguments;
    if (call->place != THREAD_IN_CALL)
        return by_channel(pid, tid, call);
    switch (call->number) {
    case SYS_futex:
        return on_futex(arguments[0], arguments[1], arguments[2]);
    case CALL_FUTEX_WAIT:
        return on_futex(arguments[0], FUTEX_WAIT_BITSET, arguments[1]);
    case CALL_FUTEX_WAITV:
        return on_futex(0, FUTEX_WAIT, 0);
    case SYS_restart_syscall: /* a timed wait that a stop broke into; the arguments are still its */
        return by_channel(pid, tid, call);
    case SYS_flock:
        return on_kernel_lock("file lock (flock)");
    case SYS_fcntl:
        return (int)arguments[1] == F_SETLKW || (int)arguments[1] == F_OFD_SETLKW
                   ? on_kernel_lock("file lock (fcntl)")
                   : asleep;
    case SYS_semop:
    case SYS_semtimedop:
        return on_kernel_lock("System V semaphore");
    /* These block on the kernel's lock for the address space as readily as on a disk. */
    case SYS_brk:
    case SYS_madvise:
    case SYS_mmap:
    case SYS_mprotect:
    case SYS_mremap:
    case SYS_munmap:
    case SYS_sched_yield:
        return by_channel(pid, tid, call);
    default:
        return asleep;
    }
}

bool calls_are_native(uint32_t pid)
{
    char path[sizeof "/proc/4294967295/exe"];
    snprintf(path, sizeof path, "/proc/%u/exe", pid);
    unsigned char identity[EI_NIDENT];
    const int file = open_regular(path);
    const bool is_known = file >= 0 && read(file, identity, sizeof identity) == sizeof identity;
    if (file >= 0)
        close(file);
    return !is_known || identity[EI_CLASS] == ELFCLASS64;
}
