#include "tools/outside/hang/doing.h"

#include "tools/report/describe.h"

#include <sys/syscall.h>

#define CALL(name, words)                \
    {                                    \
        SYS_##name, words " (" #name ")" \
    }

static const struct {
    long number;
    const char *words;
} calls[] = {
    CALL(nanosleep, "sleeps"),
    CALL(clock_nanosleep, "sleeps"),
    CALL(restart_syscall, "goes on with a sleep or a timed wait"),
    CALL(read, "waits for input"),
    CALL(readv, "waits for input"),
    CALL(pread64, "waits for input"),
    CALL(recvfrom, "waits for input"),
    CALL(recvmsg, "waits for input"),
    CALL(write, "waits to write"),
    CALL(writev, "waits to write"),
    CALL(pwrite64, "waits to write"),
    CALL(sendto, "waits to write"),
    CALL(sendmsg, "waits to write"),
    CALL(fsync, "waits for the disk"),
    CALL(fdatasync, "waits for the disk"),
    CALL(openat, "waits to open a file"),
    CALL(accept, "waits for a connection"),
    CALL(accept4, "waits for a connection"),
    CALL(connect, "waits for a connection"),
    CALL(ppoll, "waits for events"),
    CALL(pselect6, "waits for events"),
    CALL(epoll_pwait, "waits for events"),
    CALL(wait4, "waits for a child process"),
    CALL(waitid, "waits for a child process"),
    CALL(rt_sigsuspend, "waits for a signal"),
    CALL(rt_sigtimedwait, "waits for a signal"),
    CALL(flock, "waits for a file lock"),
    CALL(fcntl, "waits for a file lock"),
    CALL(semop, "waits for a System V semaphore"),
    CALL(semtimedop, "waits for a System V semaphore"),
#ifdef SYS_poll
    CALL(poll, "waits for events"),
    CALL(select, "waits for events"),
    CALL(epoll_wait, "waits for events"),
    CALL(pause, "waits for a signal"),
#endif
};

struct fact fact_of_wait(const struct seen_thread *thread)
{
    return (struct fact){.verb = thread->wait.awaited == AWAITS_THREAD ? PROFILE_JOINS
                                 : thread->retakes                     ? PROFILE_RETAKES
                                                                       : PROFILE_WANTS,
                         .side = thread->wait.side,
                         .lock = thread->lock,
                         .address = thread->wait.address,
                         .stack = thread->stack};
}

static const char *describe_holder(struct arena *arena, const struct seen_thread *thread)
{
    const struct futex_wait *const wait = &thread->wait;
    const char *const id = wait->holder_id ? arena_printf(arena, " (%u)", wait->holder_id) : "";
    switch (wait->holder) {
    case HELD_BY_THREAD:
        return arena_printf(arena, ", held by thread %s",
                            describe_thread(arena, wait->held_by->tid, wait->held_by->name));
    case HELD_BY_READERS:
        return ", held by readers, which it does not record";
    case HELD_BY_EXITED:
        return arena_printf(arena, ", held by a thread that has exited%s", id);
    case HELD_SINCE_FORK:
        return arena_printf(arena, ", held since before a fork, by a thread of the parent%s", id);
    case HELD_ELSEWHERE:
        return arena_printf(arena,
                            ", held by a thread of another process, or one that has exited%s", id);
    case HELD_FOR_EVER:
        return ", which the kernel has refused it for good";
    default:
        return thread->lock->nature == NATURE_LOCK && thread->lock->kind != PROFILE_KIND_BARRIER
                   ? ", whose holder cannot be seen"
                   : "";
    }
}

static const char *describe_wait(struct arena *arena, const struct seen_thread *thread)
{
    const struct fact fact = fact_of_wait(thread);
    const char *const lock = describe_fact_lock(arena, &fact);
    const char *const how = thread->wait.is_timed ? "waits with a time-out" : "waits";
    if (fact.verb == PROFILE_JOINS)
        return arena_printf(arena, "%s for the end of %s", how, lock);
    return arena_printf(arena, "%s %s %s%s", how,
                        thread->retakes                       ? "to retake"
                        : thread->lock->nature == NATURE_LOCK ? "for"
                                                              : "on",
                        lock, describe_holder(arena, thread));
}

const char *describe_doing(struct arena *arena, const struct seen_thread *thread)
{
    if (thread->lock)
        return describe_wait(arena, thread);
    if (thread->call.place == THREAD_RUNNABLE)
        return "is running";
    if (thread->call.place == THREAD_OUTSIDE_CALL)
        return thread_is_stopped(thread) ? "was stopped while running"
                                         : "is blocked outside a system call, as by a page fault";
    for (size_t i = 0; i < COUNT_OF(calls); i++)
        if (calls[i].number == thread->call.number)
            return calls[i].words;
    return arena_printf(arena, "is in system call %ld", thread->call.number);
}
