#include "tools/report/diff/copies.h"

#include "compat/clock.h"

#include <fcntl.h>
#include <sys/stat.h>

/* The library notes its latest event, and the kernel a file's times, only this closely. */
#define GRAIN_NS (20 * MILLISECOND)

struct identity identity_of(const struct profile_header *header)
{
    return (struct identity){header->began_ns, header->began_unix_ns, header->pid,
                             header->flags & PROFILE_FROM_OUTSIDE};
}

static bool read_identity(const char *name, struct identity *identity)
{
    struct source source;
    const bool is_profile = source_open(&source, name) && source_is_profile(&source);
    *identity = identity_of(&source.header);
    source_close(&source);
    return is_profile;
}

bool share_a_process(const path_list *one, const path_list *other)
{
    struct arena scratch = {0};
    struct map seen = {.arena = &scratch};
    struct identity identity;
    bool is_new = false;
    bool shared = false;
    for (size_t i = 0; i < one->count; i++)
        if (read_identity(one->items[i], &identity))
            map_number(&seen, &identity, sizeof identity, &is_new);
    for (size_t i = 0; i < other->count && !shared; i++)
        shared = read_identity(other->items[i], &identity) &&
                 map_find(&seen, &identity, sizeof identity);
    arena_free(&scratch);
    return shared;
}

static void measure_progress(struct copy *copy)
{
    const struct snapshot *const snapshot = &copy->snapshot;
    const struct profile_header *const header = &snapshot->header;
    copy->latest_ns = header->latest_ns > header->began_ns ? header->latest_ns : header->began_ns;
    struct profile_thread thread;
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_THREADS].count; id++) {
        if (!snapshot_record(snapshot, PROFILE_THREADS, id, &thread) || !thread.wait.state)
            continue;
        const uint64_t ns =
            thread.wait.state == PROFILE_WAIT_RUNNING ? thread.wait.began_ns : thread.wait.ended_ns;
        if (ns > copy->latest_ns && ns <= INT64_MAX)
            copy->latest_ns = ns;
        copy->events++;
    }
    struct profile_totals totals;
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_TOTALS].count; id++)
        if (snapshot_record(snapshot, PROFILE_TOTALS, id, &totals))
            copy->events += totals.waits + totals.failed_tries + totals.acquisitions;
}

static uint64_t unix_ns_of(struct statx_timestamp time)
{
    return time.tv_sec < 0 ? 0 : (uint64_t)time.tv_sec * SECOND + time.tv_nsec;
}

/* A profile does not say when it was copied, and its process may have been quiet for long. */
static void find_time_of_copying(struct copy *copy, const char *name)
{
    const struct profile_header *const header = &copy->snapshot.header;
    struct source source;
    struct statx status = {0};
    if (source_open(&source, name))
        statx(source.file, "", AT_EMPTY_PATH, STATX_MTIME | STATX_CTIME | STATX_BTIME, &status);
    source_close(&source);
    const uint64_t made =
        unix_ns_of(status.stx_mask & STATX_BTIME ? status.stx_btime : status.stx_ctime);
    const uint64_t written = unix_ns_of(status.stx_mtime);
    const uint64_t latest = header->began_unix_ns + (copy->latest_ns - header->began_ns);
    /* `cp -a` keeps the time of the process's last write, which says nothing new. */
    const uint64_t taken = written > latest + GRAIN_NS ? written : made;
    copy->may_run_on = made > header->began_unix_ns; /* else it is the process's own file */
    if (copy->may_run_on && taken > latest && taken - latest <= INT64_MAX - copy->latest_ns)
        copy->taken_ns += taken - latest;
}

/* An exec ends a profile without saying so. */
static void end_replaced(struct arena *arena, const struct copies *copies)
{
    struct map newest = {.arena = arena};
    for (size_t i = 0; i < copies->all.count; i++) {
        struct copy *copy = copies->all.items[i];
        const uint32_t key[] = {copy->identity.pid, copy->identity.from_outside};
        bool is_new = false;
        struct copy **const known =
            map_get(&newest, key, sizeof key, sizeof(struct copy *), &is_new);
        struct copy *older = copy;
        if (is_new || (*known)->identity.began_ns < copy->identity.began_ns) {
            older = *known;
            *known = copy;
        }
        if (older && !older->snapshot.writer) {
            older->taken_ns = older->latest_ns;
            older->may_run_on = false;
        }
    }
}

struct copy *library_of(const struct copies *copies, const struct copy *sampled)
{
    struct profile_sampling sampling;
    if (!snapshot_record(&sampled->snapshot, PROFILE_SAMPLING, 1, &sampling))
        return NULL;
    for (size_t i = 0; i < copies->all.count; i++) {
        const struct identity *const identity = &copies->all.items[i]->identity;
        if (identity->pid == sampled->identity.pid && !identity->from_outside &&
            identity->began_ns == sampling.library_began_ns)
            return copies->all.items[i];
    }
    return NULL;
}

/* Nor does a signal, but the sampler may have seen it. */
static void end_killed(const struct copies *copies)
{
    for (size_t i = 0; i < copies->all.count; i++) {
        const struct copy *const sampled = copies->all.items[i];
        struct profile_sampling sampling;
        const bool has_ended =
            snapshot_record(&sampled->snapshot, PROFILE_SAMPLING, 1, &sampling) &&
            sampling.flags & PROFILE_SAMPLING_ENDED;
        struct copy *const copy = has_ended ? library_of(copies, sampled) : NULL;
        if (!copy || copy->snapshot.writer || copy->snapshot.header.flags & PROFILE_EXITED)
            continue;
        copy->taken_ns =
            sampled->latest_ns > copy->latest_ns ? sampled->latest_ns : copy->latest_ns;
        copy->may_run_on = false;
    }
}

struct copies copies_read(struct arena *arena, const path_list *files, struct living *living)
{
    struct copies copies = {.by_identity.arena = arena};
    for (size_t i = 0; i < files->count; i++) {
        struct copy read = {0};
        const bool is_sound = !snapshot_read(&read.snapshot, files->items[i], living, arena);
        read.identity = identity_of(&read.snapshot.header);
        if (!is_sound || copy_of(&copies, read.identity)) {
            snapshot_free(&read.snapshot);
            continue;
        }
        measure_progress(&read);
        read.taken_ns = read.snapshot.writer ? read.snapshot.taken_ns : read.latest_ns;
        if (!read.snapshot.writer &&
            !(read.snapshot.header.flags & (PROFILE_EXITED | PROFILE_FROM_OUTSIDE)))
            find_time_of_copying(&read, files->items[i]);
        bool is_new = false;
        struct copy *const copy = map_get(&copies.by_identity, &read.identity, sizeof read.identity,
                                          sizeof *copy, &is_new);
        *copy = read;
        LIST_APPEND(arena, copies.all, copy);
    }
    end_replaced(arena, &copies);
    end_killed(&copies);
    return copies;
}

void copies_free(const struct copies *copies)
{
    for (size_t i = 0; i < copies->all.count; i++)
        snapshot_free(&copies->all.items[i]->snapshot);
}

struct copy *copy_of(const struct copies *copies, struct identity identity)
{
    return map_find(&copies->by_identity, &identity, sizeof identity);
}
