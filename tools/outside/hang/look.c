/* Nothing is stopped, so the readings are of different moments. They are all made between two
 * counts of each thread's context switches: those whose count is unchanged were blocked together.
 */
#include "tools/outside/hang/look.h"

#include "tools/outside/hang/holders.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SWITCHES "voluntary_ctxt_switches:"

enum {
    STAT_FLAGS = 7, /* fields after the name */
    FORKED_WITHOUT_EXEC = 0x40,
};

/* How often it has blocked. Unlike schedstat, this is in every kernel. */
static uint64_t switches_of(uint32_t pid, uint32_t tid)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%u/task/%u/status", pid, tid);
    FILE *const status = fopen(path, "re");
    if (!status)
        return 0;
    uint64_t count = 0;
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, status) > 0)
        if (strncmp(line, SWITCHES, strlen(SWITCHES)) == 0)
            count = strtoull(line + strlen(SWITCHES), NULL, 10);
    free(line);
    fclose(status);
    return count;
}

static bool is_fork(struct arena *arena, uint32_t pid)
{
    char line[1024] = "";
    FILE *const stat = fopen(arena_printf(arena, "/proc/%u/stat", pid), "re");
    if (!stat)
        return false;
    const char *field = fread(line, 1, sizeof line - 1, stat) ? strrchr(line, ')') : NULL;
    fclose(stat);
    for (int i = 0; field && i < STAT_FLAGS; i++)
        field = strchr(field + 1, ' ');
    return field && (strtoul(field, NULL, 10) & FORKED_WITHOUT_EXEC);
}

static bool is_alive(uint32_t pid, uint32_t tid, struct thread_status *status)
{
    return thread_status(pid, tid, status) && status->state != 'Z' && status->state != 'X';
}

static int by_own_id(const void *a, const void *b)
{
    return COMPARE(((const struct seen_thread *)a)->own_id,
                   ((const struct seen_thread *)b)->own_id);
}

static void list_threads(struct hang *hang)
{
    struct arena *const arena = &hang->report->arena;
    const uint32_t pid = hang->process.pid;
    id_list tids = {0};
    threads_of(arena, pid, &tids);
    for (size_t i = 0; i < tids.count; i++) {
        struct seen_thread thread = {.tid = tids.items[i]};
        thread.switches = switches_of(pid, thread.tid);
        thread.own_id = thread_own_id(pid, thread.tid);
        if (is_alive(pid, thread.tid, &thread.status))
            LIST_APPEND(arena, hang->threads, thread);
    }
    LIST_SORT(hang->threads, by_own_id);
}

bool look_at_threads(struct hang *hang)
{
    const uint32_t pid = hang->process.pid;
    hang->is_fork = is_fork(&hang->report->arena, pid);
    list_threads(hang);
    bool has_modules = false;
    for (size_t i = 0; i < hang->threads.count; i++) {
        struct seen_thread *const thread = &hang->threads.items[i];
        has_modules = has_modules || modules_refresh(hang->modules, (pid_t)thread->tid);
        if (!thread_call(pid, thread->tid, &thread->call) && errno != ENOENT && errno != ESRCH)
            return false;
        thread->stood_still = thread->call.place != THREAD_RUNNABLE;
        if (thread->stood_still && thread->call.program_counter)
            unwind(hang->modules, (pid_t)thread->tid, thread->call.stack_pointer,
                   thread->call.program_counter, &thread->raw_stack);
    }
    return has_modules;
}

void look_at_holders(struct hang *hang)
{
    for (size_t i = 0; i < hang->threads.count; i++)
        hang->threads.items[i].wait = read_futex_wait(hang, &hang->threads.items[i]);
}

static bool has_same_holder(const struct hang *hang, const struct seen_thread *thread)
{
    const struct futex_wait now = read_futex_wait(hang, thread);
    return now.holder == thread->wait.holder && now.holder_id == thread->wait.holder_id;
}

/* One that has been woken, but has not had a CPU yet, shows as runnable. */
static bool is_unchanged(uint32_t pid, const struct seen_thread *thread)
{
    struct thread_call call;
    return thread_call(pid, thread->tid, &call) && call.place == thread->call.place &&
           call.stack_pointer == thread->call.stack_pointer &&
           memcmp(call.arguments, thread->call.arguments, sizeof call.arguments) == 0 &&
           switches_of(pid, thread->tid) == thread->switches;
}

/* A holder that seemed to have exited may just have been too young for the first listing. */
static void mind_newcomers(struct hang *hang, const id_list *tids)
{
    for (size_t i = 0; i < tids->count; i++) {
        struct thread_status status;
        const uint32_t own_id = thread_own_id(hang->process.pid, tids->items[i]);
        if (hang_thread(hang, own_id) || !is_alive(hang->process.pid, tids->items[i], &status))
            continue;
        hang->has_newcomers = true;
        for (size_t j = 0; j < hang->threads.count; j++)
            if (hang->threads.items[j].wait.holder_id == own_id)
                hang->threads.items[j].stood_still = false;
    }
}

bool look_again(struct hang *hang)
{
    const uint32_t pid = hang->process.pid;
    struct seen_thread *const end = hang->threads.items + hang->threads.count;
    for (struct seen_thread *thread = hang->threads.items; thread < end; thread++)
        thread->stood_still = thread->stood_still && has_same_holder(hang, thread);
    id_list tids = {0};
    threads_of(&hang->report->arena, pid, &tids);
    mind_newcomers(hang, &tids);
    bool lives = hang->has_newcomers;
    for (struct seen_thread *thread = hang->threads.items; thread < end; thread++) {
        struct thread_status status;
        lives = lives || is_alive(pid, thread->tid, &status);
        thread->stood_still = thread->stood_still && is_unchanged(pid, thread);
        thread->kept_running = thread->call.place == THREAD_RUNNABLE && is_unchanged(pid, thread);
    }
    return lives;
}
