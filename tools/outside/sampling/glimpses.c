#include "tools/outside/sampling/glimpses.h"

#include "compat/layout.h"
#include "tools/outside/peek.h"

#include <stdlib.h>

#define FINEST_GRID_NS (UINT64_C(1) << 20)

enum {
    MOST_GLIMPSES = 16384,
    MOST_MUTEXES_A_ROUND = 8,
};

struct hold {
    uint64_t mutex;
    uint32_t owner;
    uint32_t waiter; /* a sample */
};

static int by_thread_and_time(const void *left, const void *right)
{
    const struct profile_glimpse *const a = left;
    const struct profile_glimpse *const b = right;
    return a->tid != b->tid ? COMPARE(a->tid, b->tid) : COMPARE(a->at_ns, b->at_ns);
}

static bool are_alike(const struct profile_glimpse *a, const struct profile_glimpse *b)
{
    return a->state == b->state && a->sample == b->sample && a->holds_up == b->holds_up;
}

/* Keeps what each thread was doing at the multiples of the grid. Returns how many are left. */
static uint32_t snap_to_grid(struct profile_glimpse *all, uint32_t count, uint64_t grid_ns)
{
    static const struct profile_glimpse absent = {.state = PROFILE_GLIMPSE_GONE};
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        struct profile_glimpse glimpse = all[i];
        glimpse.at_ns = (glimpse.at_ns + grid_ns - 1) / grid_ns * grid_ns;
        const bool is_replaced =
            i + 1 < count && all[i + 1].tid == glimpse.tid && all[i + 1].at_ns <= glimpse.at_ns;
        const bool follows = kept > 0 && all[kept - 1].tid == glimpse.tid;
        if (!is_replaced && !are_alike(follows ? &all[kept - 1] : &absent, &glimpse))
            all[kept++] = glimpse;
    }
    return kept;
}

/* Each living thread needs one, however coarse the grid. */
static void make_room(struct subject *subject)
{
    struct written_section *const section = &subject->ledger.writer.sections[PROFILE_GLIMPSES];
    const size_t most = MOST_GLIMPSES + 16 * subject->thread_count;
    if (section->count < most)
        return;
    struct profile_glimpse *const all = writer_record(&subject->ledger.writer, PROFILE_GLIMPSES, 1);
    qsort(all, section->count, sizeof *all, by_thread_and_time);
    uint64_t grid_ns = subject->grid_ns ? subject->grid_ns : FINEST_GRID_NS;
    while ((section->count = snap_to_grid(all, section->count, grid_ns)) > most / 2 &&
           grid_ns < INT64_MAX / 2)
        grid_ns *= 2;
    subject->grid_ns = grid_ns;
}

static void add(struct subject *subject, const struct profile_glimpse *glimpse)
{
    make_room(subject);
    writer_add(&subject->ledger.writer, PROFILE_GLIMPSES, glimpse, sizeof *glimpse);
}

static uint32_t sample_of(struct subject *subject, const struct watched_thread *thread)
{
    if (!thread->is_blocked && thread->where.cause != PROFILE_CAUSE_LIBRARY)
        return 0;
    return ledger_find_sample(&subject->ledger, thread->stint, thread->where);
}

/* Whether a word is that of a mutex at all is for the reader to say, who knows the stack. */
static size_t find_holds(struct subject *subject, struct hold holds[static MOST_MUTEXES_A_ROUND])
{
    size_t count = 0;
    for (size_t i = 0; i < subject->thread_count && count < MOST_MUTEXES_A_ROUND; i++) {
        const struct watched_thread *const thread = &subject->threads[i];
        bool is_new = thread->mutex && !thread->has_ended;
        for (size_t j = 0; j < count; j++)
            is_new &= holds[j].mutex != thread->mutex;
        if (!is_new)
            continue;
        struct hold *const hold = &holds[count++];
        *hold = (struct hold){.mutex = thread->mutex, .waiter = sample_of(subject, thread)};
        peek((pid_t)thread->tid, thread->mutex + offsetof(struct mutex, owner), &hold->owner,
             sizeof hold->owner);
    }
    return count;
}

void glimpses_take(struct subject *subject)
{
    struct hold holds[MOST_MUTEXES_A_ROUND];
    const size_t hold_count = find_holds(subject, holds);
    for (size_t i = 0; i < subject->thread_count; i++) {
        struct watched_thread *const thread = &subject->threads[i];
        if (thread->has_ended || !thread->moves)
            continue;
        const bool has_moved = thread->glimpsed_moves != thread->moves;
        struct profile_glimpse glimpse = {.at_ns = subject->survey->round_ns,
                                          .tid = thread->tid,
                                          .stint = thread->stint,
                                          .sample = has_moved ? sample_of(subject, thread)
                                                              : thread->glimpse.sample,
                                          .state = subject->library.is_paused ? PROFILE_GLIMPSE_GONE
                                                   : thread->is_blocked ? PROFILE_GLIMPSE_BLOCKED
                                                                        : PROFILE_GLIMPSE_RUNNABLE};
        for (size_t j = 0; j < hold_count; j++)
            if (holds[j].owner == thread->own_tid)
                glimpse.holds_up = holds[j].waiter;
        if (!thread->glimpsed_moves || !are_alike(&glimpse, &thread->glimpse))
            add(subject, &glimpse);
        thread->glimpse = glimpse;
        thread->glimpsed_moves = thread->moves;
    }
}

void glimpses_end_thread(struct subject *subject, const struct watched_thread *thread,
                         uint64_t ended_ns)
{
    if (!thread->glimpsed_moves)
        return;
    add(subject, &(struct profile_glimpse){.at_ns = ended_ns > thread->glimpse.at_ns
                                                        ? ended_ns
                                                        : thread->glimpse.at_ns + 1,
                                           .tid = thread->tid,
                                           .stint = thread->stint,
                                           .state = PROFILE_GLIMPSE_GONE});
}
