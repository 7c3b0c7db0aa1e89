#include "tools/top/watch.h"

#include "tools/outside/refusal.h"
#include "tools/outside/sampling/sampler.h"
#include "tools/outside/threads.h"
#include "tools/report/load/live.h"
#include "tools/report/load/load.h"
#include "tools/support/message.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static int by_rank(const void *left, const void *right, void *watch)
{
    const struct activity *a = left;
    const struct activity *b = right;
    if (lock_is_idle(a->lock) != lock_is_idle(b->lock))
        return lock_is_idle(a->lock) ? 1 : -1;
    if (!((const struct watch *)watch)->by_total && a->wait_ns != b->wait_ns)
        return COMPARE(b->wait_ns, a->wait_ns);
    return locks_by_time(&a->lock, &b->lock);
}

void watch_rank(struct watch *watch)
{
    if (watch->activities.count)
        qsort_r(watch->activities.items, watch->activities.count, sizeof(struct activity), by_rank,
                watch);
}

/* A look can miss a wait that is on its way into the totals, so a figure may seem to fall. */
static uint64_t growth(uint64_t before, uint64_t now)
{
    return now > before ? now - before : 0;
}

static void compare_with(struct watch *watch, const struct report *earlier)
{
    struct report *report = watch->report;
    const struct process *process = report->processes.items[0];
    if (earlier && earlier->processes.items[0]->began_ns != process->began_ns)
        earlier = NULL; /* it has called exec */
    watch->interval_ns = growth(earlier ? earlier->duration_ns : 0, report->duration_ns);
    watch->activities.count = 0;
    for (size_t i = 0; i < report->locks.count; i++) {
        const struct lock *lock = report->locks.items[i];
        const struct lock *before =
            earlier ? map_find(&earlier->locks_by_key, lock->key, strlen(lock->key)) : NULL;
        struct activity activity = {
            lock, growth(before ? before->total.waits : 0, lock->total.waits),
            growth(before ? before->total.wait_ns : 0, lock->total.wait_ns)};
        LIST_APPEND(&report->arena, watch->activities, activity);
    }
    watch_rank(watch);
}

enum fitness watch_fitness(pid_t pid)
{
    struct arena scratch = {0};
    const bool is_profiled = profile_of_process(&scratch, (uint32_t)pid) != NULL;
    const bool is_hidden = errno == EACCES || errno == EPERM;
    arena_free(&scratch);
    if (is_profiled)
        return FIT;
    return is_hidden ? HIDDEN : UNFIT;
}

static void stop_sampling(struct watch *watch)
{
    if (watch->sampler)
        sampler_stop(watch->sampler);
    watch->sampler = NULL;
}

/* False, with errno, on failure. */
static bool take_samples(struct watch *watch, bool is_profiled)
{
    if (is_profiled != (watch->path != NULL)) /* it has called exec */
        stop_sampling(watch);
    if (!watch->samples_path) {
        watch->samples = memfd_create("samples", MFD_CLOEXEC);
        if (watch->samples < 0)
            return false;
        watch->samples_path = formatted("/proc/self/fd/%d", watch->samples);
    }
    if (!watch->sampler)
        watch->sampler = sampler_start(&(struct sampler_plan){
            .pid = watch->pid, .reads_library = is_profiled, .is_alone = true});
    return watch->sampler && sampler_copy(watch->sampler, watch->samples);
}

/* Null if it can be sampled. */
static const char *why_unwatchable(const struct watch *watch, struct arena *arena)
{
    if (watch->sampler ? sampler_has_subjects(watch->sampler) : is_process(watch->pid))
        return refusal_of(arena, (pid_t)watch->pid);
    return arena_printf(arena, "there is no running process %u", watch->pid);
}

const char *watch_update(struct watch *watch, struct arena *arena)
{
    const char *const path = profile_of_process(arena, watch->pid);
    const char *const obstacle = path ? NULL : why_unwatchable(watch, arena);
    if (obstacle) {
        if (watch->sampler) /* for the report on its end */
            sampler_copy(watch->sampler, watch->samples);
        return obstacle;
    }
    path_list files = {0};
    if (take_samples(watch, path != NULL))
        LIST_APPEND(arena, files, watch->samples_path);
    else if (!path)
        return arena_printf(arena, "cannot sample process %u: %s", watch->pid, strerror(errno));
    if (path)
        LIST_APPEND(arena, files, path);
    struct loader loader = {.report = report_new(), .symboliser = watch->symboliser};
    if (!load_files(&loader, &files)) {
        const char *error = arena_printf(arena, "%s", loader.report->warnings.items[0]);
        report_free(loader.report);
        return error;
    }
    struct report *earlier = watch->report;
    watch->report = loader.report;
    compare_with(watch, earlier);
    report_free(earlier);
    free(watch->path);
    watch->path = path ? allocated(strdup(path)) : NULL;
    return NULL;
}

void watch_end(struct watch *watch)
{
    stop_sampling(watch);
    if (watch->samples_path)
        close(watch->samples);
    free(watch->samples_path);
    report_free(watch->report);
    symboliser_free(watch->symboliser);
    free(watch->path);
}
