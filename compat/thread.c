#include "compat/thread.h"

#include "compat/symbols.h"
#include "compat/syscall.h"

#include <errno.h>
#include <sched.h>
#include <stdint.h>
#include <sys/prctl.h>

/* Where struct pthread keeps these in glibc 2.31 to 2.33, which do not export the offsets. */
#ifdef __x86_64__
#define USUAL_TID_OFFSET 720
#define MULTIPLE_THREADS_OFFSET 24
#else
#define USUAL_TID_OFFSET 208
#define MULTIPLE_THREADS_OFFSET 0
#endif

/* How glibc describes a field of its own to debuggers. */
struct field_description {
    uint32_t bits;
    uint32_t count;
    uint32_t offset;
};

ptrdiff_t thread_id_offset;
static unsigned cpu_count = 1;
static bool in_sandbox;

static void count_cpus(void)
{
    uint64_t mask[64] = {0};
    RAW_SYSCALL(SYS_sched_getaffinity, 0, sizeof mask, mask);
    unsigned count = 0;
    for (size_t i = 0; i < sizeof mask / sizeof *mask; i++)
        for (uint64_t bits = mask[i]; bits != 0; bits &= bits - 1)
            count++;
    if (count > 0)
        cpu_count = count;
}

bool thread_start(void)
{
    count_cpus();

    const struct field_description *const field = symbol_in_glibc("_thread_db_pthread_tid");
    thread_id_offset = field != NULL ? field->offset : USUAL_TID_OFFSET;
#ifndef __x86_64__
    thread_id_offset += (const char *)pthread_self() - (const char *)__builtin_thread_pointer();
#endif
    /* A thread's CPU clock encodes the same field, which the kernel's own id may not match after
     * a raw clone. */
    const pid_t id = thread_id_of(pthread_self());
    return id != 0 && id == thread_id();
}

pid_t thread_id_of(pthread_t thread)
{
    clockid_t clock = 0;
    return pthread_getcpuclockid(thread, &clock) == 0 ? ~(clock >> 3) : 0;
}

bool thread_never_had_company(void)
{
#if __GLIBC_PREREQ(2, 32)
    return thread_is_alone();
#else
    return *(const int *)((const char *)pthread_self() + MULTIPLE_THREADS_OFFSET) == 0;
#endif
}

void thread_note_sandbox(void)
{
    __atomic_store_n(&in_sandbox, true, __ATOMIC_RELAXED);
}

bool thread_is_in_sandbox(void)
{
    return __atomic_load_n(&in_sandbox, __ATOMIC_RELAXED);
}

pid_t thread_process_id(void)
{
    return (pid_t)RAW_SYSCALL(SYS_getpid);
}

void thread_read_name(char name[THREAD_NAME_BYTES])
{
    if (!thread_is_in_sandbox())
        RAW_SYSCALL(SYS_prctl, PR_GET_NAME, name);
}

bool thread_is_gone(pid_t process, pid_t thread)
{
    return !thread_is_in_sandbox() && RAW_SYSCALL(SYS_tgkill, process, thread, 0) == -ESRCH;
}

void thread_yield(void)
{
    RAW_SYSCALL(SYS_sched_yield);
}

bool thread_is_real_time(void)
{
    const long policy = RAW_SYSCALL(SYS_sched_getscheduler, 0) & ~(long)SCHED_RESET_ON_FORK;
    return policy != SCHED_OTHER && policy != SCHED_BATCH && policy != SCHED_IDLE;
}

unsigned thread_cpu_count(void)
{
    return cpu_count;
}
