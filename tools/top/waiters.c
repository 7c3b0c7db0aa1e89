#include "tools/top/waiters.h"

#include "compat/layout.h"
#include "tools/report/describe.h"
#include "tools/support/words.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/uio.h>

enum {
    MOST_THREADS_NAMED = 8
};

static const struct thread *waiter_with_id(const struct report *report, uint32_t tid)
{
    for (size_t i = 0; i < report->threads.count; i++)
        if (report->threads.items[i].tid == tid && report->threads.items[i].wait.lock)
            return &report->threads.items[i];
    return NULL;
}

/* The lock may have changed hands since the wait began, but only a debugger's rights let us look.
 */
static uint32_t holder_of(const struct thread *waiter)
{
    enum profile_kind kind = waiter->wait.lock->kind;
    if (!waiter->address || (kind != PROFILE_KIND_MUTEX && kind != PROFILE_KIND_RWLOCK))
        return waiter->holder;
    uint32_t owner = 0;
    size_t offset = kind == PROFILE_KIND_MUTEX ? offsetof(struct mutex, owner)
                                               : offsetof(struct rwlock, writer);
    struct iovec here = {&owner, sizeof owner};
    struct iovec there = {(void *)(uintptr_t)(waiter->address + offset), sizeof owner};
    return process_vm_readv((pid_t)waiter->process->pid, &here, 1, &there, 1, 0) == sizeof owner
               ? owner
               : waiter->holder;
}

const char *describe_holder(struct arena *arena, const struct report *report,
                            const struct thread *waiter)
{
    uint32_t tid = holder_of(waiter);
    if (tid == waiter->tid && waiter->holder == tid)
        return "behind itself";
    /* The look at the lock is later than the one at the waits, so a waiter may have got it since.
     */
    if (tid == waiter->tid)
        tid = waiter->holder;
    if (tid == 0)
        return NULL;
    const struct thread *holder = waiter_with_id(report, tid);
    if (holder && holder->address == waiter->address && holder->holder != holder->tid)
        holder = NULL;
    return holder ? arena_printf(arena, "behind %u, which waits for %s", tid,
                                 label_lock(arena, holder->wait.lock))
                  : arena_printf(arena, "behind %u", tid);
}

static const char *name_of(struct arena *arena, uint32_t pid, uint32_t tid)
{
    char name[PROFILE_NAME_BYTES + 1] = "";
    FILE *file = fopen(arena_printf(arena, "/proc/%u/task/%u/comm", pid, tid), "re");
    size_t length = file ? fread(name, 1, PROFILE_NAME_BYTES, file) : 0;
    if (file)
        fclose(file);
    return printable(arena, name, length ? length - 1 : 0);
}

const char *describe_other_threads(struct arena *arena, const struct report *report, uint32_t pid)
{
    DIR *tasks = opendir(arena_printf(arena, "/proc/%u/task", pid));
    const char *list = "";
    size_t count = 0;
    for (const struct dirent *entry = NULL; tasks && (entry = readdir(tasks));) {
        uint32_t tid = (uint32_t)strtoul(entry->d_name, NULL, 10);
        if (tid != 0 && !waiter_with_id(report, tid) && ++count <= MOST_THREADS_NAMED)
            list = arena_printf(arena, "%s%s%s", list, count > 1 ? ", " : "",
                                describe_thread(arena, tid, name_of(arena, pid, tid)));
    }
    if (tasks)
        closedir(tasks);
    return count > MOST_THREADS_NAMED
               ? arena_printf(arena, "%s and %zu more", list, count - MOST_THREADS_NAMED)
               : list;
}
