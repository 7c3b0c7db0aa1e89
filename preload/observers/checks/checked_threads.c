#include "preload/observers/checks/checked_threads.h"

#include "compat/detectors/detector.h"
#include "compat/fork.h"
#include "compat/memory.h"
#include "compat/sparse.h"
#include "compat/thread.h"
#include "preload/observers/checks/unchecked.h"
#include "preload/observers/shared/succession.h"

enum {
    THREADS_BEFORE_REUSE = 16,
    MOST_EXITED_HOLDERS = 256,
    ID_HINT_BITS = 12,
    /* Other keys' destructors may still unlock. The last round is left to the sanitizers. */
    EXIT_ROUNDS = PTHREAD_DESTRUCTOR_ITERATIONS - 1,
};

THREAD_LOCAL struct checked_thread *checked_quickly;
static THREAD_LOCAL struct checked_thread *own;
/* Stands in `own` while a record is being found, and if there is none. */
#define NO_RECORD ((struct checked_thread *)1)

typedef _Atomic(struct checked_thread *) record_slot;
static struct sparse records = SPARSE_ARRAY(record_slot, 9, THREAD_BITS);
static struct sparse by_id = SPARSE_ARRAY(record_slot, ID_HINT_BITS, ID_HINT_BITS);
static _Atomic uint32_t record_count;
static _Atomic uint32_t exited_holders;
static uint32_t first_epoch;

static void (*on_exit_holding)(struct checked_thread *);
static pthread_key_t exit_key;
static bool sees_exits;

static bool holds_anything(const struct checked_thread *thread)
{
    FOR_EACH_HOLD (hold, thread)
        if (PEEK(hold->lock))
            return true;
    return false;
}

static bool could_strand_a_waiter(const struct checked_thread *thread)
{
    FOR_EACH_HOLD (hold, thread)
        if (PEEK(hold->lock) && !(hold_details_of(hold).flags & HOLD_ROBUST))
            return true;
    return false;
}

static void notice_exit(void)
{
    struct checked_thread *const self = checked_self();
    if (!self || !holds_anything(self))
        return;
    if (++self->exit_rounds < EXIT_ROUNDS) {
        pthread_setspecific(exit_key, self);
        return;
    }
    thread_read_name(self->last_name);
    atomic_fetch_add(&exited_holders, 1);
    /* Against the store of a waiter's serial: at least one of the two sees the other. */
    atomic_store(&self->exited, true);
    on_exit_holding(self);
}

static void destroy_key_value(void *unused)
{
    (void)unused;
    UNDETECTED(notice_exit());
}

void checked_threads_start(void (*exiting)(struct checked_thread *))
{
    on_exit_holding = exiting;
    first_epoch = fork_epoch();
    sees_exits =
        pthread_key_create(&exit_key, destroy_key_value) == 0 && exit_key < THREAD_KEYS_IN_PLACE;
    if (!sees_exits)
        checks_give_up(UNCHECKED_NO_KEY);
}

static void renew_in_child(void)
{
    if (own)
        UNDETECTED(checked_self());
}

void checked_threads_loaded(void)
{
    pthread_atfork(NULL, NULL, renew_in_child);
}

/* What a thread that is gone still holds may yet explain a wait. */
static bool is_evidence(const struct checked_thread *thread)
{
    return checked_thread_was_lost_in_fork(thread) ||
           (PEEK(thread->exited) && holds_anything(thread) &&
            PEEK(exited_holders) <= MOST_EXITED_HOLDERS);
}

static _Atomic pid_t *tid_in(uint32_t index)
{
    struct checked_thread *const thread = checked_thread_at(index);
    return thread && !is_evidence(thread) ? &thread->tid : NULL;
}

static struct checked_thread *take_over(uint32_t count)
{
    static _Atomic uint32_t next;
    uint32_t index = 0;
    if (!succession_claim(&next, count, tid_in, thread_process_id(), &index))
        return NULL;
    struct checked_thread *const thread = checked_thread_at(index);
    if (PEEK(thread->exited) && could_strand_a_waiter(thread))
        checks_give_up(UNCHECKED_EXITED_HOLDERS);
    POKE(thread->top, thread->holds);
    POKE(thread->far_count, 0);
    if (atomic_exchange(&thread->exited, false))
        atomic_fetch_sub(&exited_holders, 1);
    POKE(thread->wanting.serial, (PEEK(thread->wanting.serial) | 1) + 1);
    thread->untracked = thread->exit_rounds = 0;
    return thread;
}

static record_slot *next_slot(void)
{
    for (uint32_t index = atomic_load(&record_count); index < MOST_THREADS;) {
        record_slot *const slot = sparse_reach(&records, index);
        if (!slot || atomic_compare_exchange_weak(&record_count, &index, index + 1))
            return slot;
    }
    return NULL;
}

static struct checked_thread *add(void)
{
    struct checked_thread *const thread = memory_map(sizeof *thread);
    record_slot *const slot = thread ? next_slot() : NULL;
    if (!slot) {
        if (thread)
            memory_unmap(thread, sizeof *thread);
        checks_give_up(PEEK(record_count) < MOST_THREADS ? UNCHECKED_NO_MEMORY : UNCHECKED_THREADS);
        return NULL;
    }
    POKE(thread->top, thread->holds);
    thread->visits = thread->near_visits;
    thread->visit_capacity = NEAR_VISITS;
    /* Release: to checked_thread_at(). */
    atomic_store_explicit(slot, thread, memory_order_release);
    return thread;
}

static uint32_t hint_for(pid_t tid)
{
    return (uint32_t)tid % (1 << ID_HINT_BITS);
}

static void sign(struct checked_thread *thread)
{
    POKE(thread->epoch, fork_epoch());
    atomic_store(&thread->tid, thread_id());
    record_slot *const hint = sparse_reach(&by_id, hint_for(thread_id()));
    if (hint)
        atomic_store(hint, thread);
}

static NEVER_INLINE void claim(void)
{
    own = NO_RECORD;
    atomic_signal_fence(memory_order_seq_cst);
    const uint32_t count = checked_thread_count();
    struct checked_thread *thread = count >= THREADS_BEFORE_REUSE ? take_over(count) : NULL;
    if (!thread)
        thread = add();
    if (!thread)
        return;
    POKE(thread->quick_end, thread->holds);
    sign(thread);
    if (sees_exits)
        pthread_setspecific(exit_key, thread);
    own = thread;
    checked_quickly = thread;
}

/* The thread that forked keeps its private locks. Those in shared memory stay its parent's. */
static NEVER_INLINE void inherit(struct checked_thread *self)
{
    FOR_EACH_THREAD (thread)
        FOR_EACH_HOLD (hold, thread) {
            struct hold_details details = PEEK(hold->details);
            if (details.flags & HOLD_PROCESS_SHARED)
                POKE(hold->lock, NULL);
            if (!(details.flags & HOLD_INHERITED))
                POKE(hold->taken_as, PEEK(thread->tid));
            details.flags |= HOLD_INHERITED;
            POKE(hold->details, details);
        }
    POKE(self->wanting.finding, 0);
    sign(self);
}

struct checked_thread *checked_self(void)
{
    if (UNLIKELY(!own))
        claim();
    struct checked_thread *const self = own;
    if (UNLIKELY(self == NO_RECORD))
        return NULL;
    if (UNLIKELY(PEEK(self->tid) != thread_id()) && checked_thread_was_lost_in_fork(self))
        inherit(self);
    return self;
}

uint32_t checked_thread_count(void)
{
    return atomic_load(&record_count);
}

struct checked_thread *checked_thread_at(uint32_t index)
{
    record_slot *const slot = sparse_at(&records, index);
    return atomic_load_explicit(slot, memory_order_acquire);
}

const struct checked_thread *checked_thread_with_id(pid_t tid)
{
    record_slot *const hint = sparse_at(&by_id, hint_for(tid));
    const struct checked_thread *const thread = hint ? atomic_load(hint) : NULL;
    return thread && PEEK(thread->tid) == tid ? thread : NULL;
}

bool checked_thread_was_lost_in_fork(const struct checked_thread *thread)
{
    return PEEK(thread->epoch) != fork_epoch();
}

bool checked_thread_is_gone(const struct checked_thread *thread)
{
    return atomic_load(&thread->exited) || checked_thread_was_lost_in_fork(thread);
}

bool checked_threads_left_holds(void)
{
    return atomic_load(&exited_holders) != 0 || fork_epoch() != first_epoch;
}
