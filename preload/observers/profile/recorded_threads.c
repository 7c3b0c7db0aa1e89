#include "preload/observers/profile/recorded_threads.h"

#include "compat/fork.h"
#include "compat/thread.h"
#include "preload/observers/profile/tables.h"
#include "preload/observers/shared/succession.h"

enum {
    THREADS_BEFORE_REUSE = 240,
    NAME_LIFETIME_NS = 10 * 1000 * 1000,
};

static THREAD_LOCAL struct {
    struct recorded_thread *thread;
    uint32_t epoch; /* the fork epoch in which `thread` was set */
} self;

static _Atomic pid_t *tid_in(uint32_t index)
{
    struct recorded_thread *const thread = sparse_at(&tables.threads, index);
    return thread ? &thread->tid : NULL;
}

static struct recorded_thread *take_over(uint32_t count)
{
    static _Atomic uint32_t next;
    uint32_t index = 0;
    if (!succession_claim(&next, count, tid_in, (pid_t)file_header->pid, &index))
        return NULL;
    struct recorded_thread *const thread = sparse_at(&tables.threads, index);
    recorded_thread_settle(thread);
    return thread;
}

static struct recorded_thread *reach(uint32_t index)
{
    struct recorded_thread *const thread = sparse_reach(&tables.threads, index);
    if (!thread) {
        tables_warn_of_memory();
        file_count_dropped(PROFILE_THREADS);
    }
    return thread;
}

static struct recorded_thread *add(void)
{
    /* Memory first, or the file would fill with records that nobody can use. */
    const uint32_t id = reach(file_count(PROFILE_THREADS)) ? file_allocate(PROFILE_THREADS, 1) : 0;
    struct recorded_thread *const thread = id ? reach(id - 1) : NULL;
    if (thread)
        thread->record = file_record(PROFILE_THREADS, id);
    return thread;
}

static struct recorded_thread *claim(void)
{
    const uint32_t count = file_count(PROFILE_THREADS);
    const bool crowded =
        count >= THREADS_BEFORE_REUSE || (FILE_LOAD(file_header->flags) & PROFILE_CANNOT_GROW);
    struct recorded_thread *thread = crowded && count > 0 ? take_over(count) : NULL;
    if (!thread)
        thread = add();
    if (!thread && !crowded && count > 0)
        thread = take_over(count);
    if (!thread)
        return NULL;

    thread->sampler = thread->beat_sampler = (struct sampler){0};
    thread->tally = (struct tally){0};
    thread->named_ns = 0;
    thread->flurry.lead = 0;
    thread->last_read = (struct last_read){0};
    for (unsigned i = 0; i < TIMED_READ_HOLDS; i++)
        thread->read_holds[i].object = NULL;
    atomic_store(&thread->busy, false);
    FILE_STORE(thread->record->wait.state, PROFILE_WAIT_NONE);
    FILE_STORE(thread->record->tid, (uint32_t)thread_id());
    thread_read_name(thread->record->name);
    FILE_PUBLISH(thread->record->ready, 1);
    atomic_store(&thread->tid, thread_id());
    return thread;
}

struct recorded_thread *recorded_self(void)
{
    const uint32_t epoch = fork_epoch();
    if (self.epoch != epoch) {
        /* In this order, a signal handler in between goes without a record. */
        self.thread = NULL;
        atomic_signal_fence(memory_order_seq_cst);
        self.epoch = epoch;
        atomic_signal_fence(memory_order_seq_cst);
        self.thread = claim();
    }
    return self.thread;
}

struct recorded_thread *recorded_thread_enter(void)
{
    struct recorded_thread *const thread = recorded_self();
    if (!thread || atomic_load_explicit(&thread->busy, memory_order_relaxed))
        return NULL;
    atomic_store_explicit(&thread->busy, true, memory_order_relaxed);
    atomic_signal_fence(memory_order_seq_cst);
    return thread;
}

void recorded_thread_leave(struct recorded_thread *thread)
{
    atomic_store_explicit(&thread->busy, false, memory_order_release);
}

void recorded_thread_settle(struct recorded_thread *thread)
{
    const struct profile_wait wait = thread->record->wait;
    if (wait.state == PROFILE_WAIT_NONE || wait.state == PROFILE_WAIT_RUNNING)
        return;
    FILE_STORE(thread->record->wait.state, PROFILE_WAIT_NONE);
    /* A live reader who sees any later change to the wait sees that it was withdrawn. */
    atomic_thread_fence(memory_order_release);
    tally_add_wait(thread->tally, &wait, thread->record->tid);
}

void recorded_thread_refresh_name(struct recorded_thread *thread, uint64_t now_ns)
{
    if (now_ns > thread->named_ns + NAME_LIFETIME_NS) {
        thread->named_ns = now_ns;
        thread_read_name(thread->record->name);
    }
}
