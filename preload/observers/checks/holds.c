#include "preload/observers/checks/holds.h"

#include "compat/memory.h"
#include "lib/rwlock/algorithm.h"
#include "preload/observers/checks/unchecked.h"

/* Unwinding costs many times a lock call, so only a process's first acquisitions get it. */
enum {
    TRACED_HOLDS = 10000
};

enum {
    FAR_HOLDS = MOST_HOLDS - NEAR_HOLDS
};

static bool checks_order;
static bool traces_all;
static _Atomic int traces_left = TRACED_HOLDS;

void holds_start(const struct settings *settings)
{
    checks_order = settings->checks & CHECK_ORDER;
    traces_all = settings->detail != DETAIL_WAITS;
}

bool rwlock_holds_readers_back(const struct rwlock *lock)
{
    /* Our algorithms let the readers of any other kind in after a while. */
    enum {
        KIND = PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP
    };
    return lock->preference == KIND &&
           (shim.rwlock == NULL || lock->shared || shim.rwlock->policy[KIND]->holds_back_readers);
}

static uint8_t flags_for(const struct call *call)
{
    if (call->operation == OPERATION_MUTEX) {
        const uint32_t kind = mutex_kind(call->object);
        return (uint8_t)((kind & MUTEX_KIND_SHARED ? HOLD_PROCESS_SHARED : 0) |
                         (kind & MUTEX_KIND_ROBUST ? HOLD_ROBUST : 0) |
                         (kind & MUTEX_KIND_ELIDED ? HOLD_ELIDED : 0));
    }
    const struct rwlock *const lock = call->object;
    const bool shareable = call->operation == OPERATION_READ && !rwlock_holds_readers_back(lock);
    return (uint8_t)((lock->shared ? HOLD_PROCESS_SHARED : 0) | (shareable ? HOLD_SHAREABLE : 0));
}

struct hold_details holds_describe(const struct call *call)
{
    /* An rwlock does not name its readers, so only its stamp shows that it has been reset. */
    const bool stamps = checks_order || call->operation != OPERATION_MUTEX;
    return (struct hold_details){.life = stamps ? life_of(call) : 0,
                                 .operation = (uint8_t)call->operation,
                                 .flags = flags_for(call)};
}

static bool is_tracing(void)
{
    return traces_all || PEEK(traces_left) > 0;
}

trace_id holds_trace(const void *site)
{
    if (!is_tracing())
        return 0;
    if (!traces_all)
        atomic_fetch_sub_explicit(&traces_left, 1, memory_order_relaxed);
    return trace_keep(site);
}

static void open_quick_path(struct checked_thread *self)
{
    self->stamps_mutexes = checks_order;
    if (!is_tracing() && PEEK(self->far_count) == 0)
        POKE(self->quick_end, &self->holds[checks_order ? 1 : NEAR_HOLDS]);
}

/* The quick path would pile new holds on top of a hole, and does not count far ones. */
static void close_quick_path(struct checked_thread *thread)
{
    POKE(thread->quick_end, thread->holds);
}

bool hold_is_real(const struct checked_thread *holder, const struct hold *hold)
{
    const void *const lock = PEEK(hold->lock);
    const struct hold_details details = PEEK(hold->details);
    if (!lock)
        return false;
    if (details.operation == OPERATION_READ)
        return life_may_last(lock, OPERATION_READ, details.life) &&
               !(details.life == LIFE_UNSTAMPED && life_word_is(lock, 0));
    const void *const owner = details.operation == OPERATION_MUTEX
                                  ? &((const struct mutex *)lock)->owner
                                  : &((const struct rwlock *)lock)->writer;
    const pid_t tid = details.flags & HOLD_INHERITED ? PEEK(hold->taken_as) : PEEK(holder->tid);
    return life_word_is(owner, (uint32_t)tid);
}

/* A robust mutex names no owner while it is inconsistent. */
static bool is_stale(const struct checked_thread *holder, const struct hold *hold)
{
    return !(hold_details_of(hold).flags & (HOLD_ROBUST | HOLD_ELIDED)) &&
           !hold_is_real(holder, hold);
}

/* A program may free its locks without unlocking them, over and over. */
static NEVER_INLINE bool drop_stale(struct checked_thread *self)
{
    bool dropped = false;
    FOR_EACH_HOLD (hold, self)
        if (is_stale(self, hold)) {
            holds_remove(self, hold);
            dropped = true;
        }
    return dropped;
}

void holds_drop_superseded(struct checked_thread *self, const void *lock,
                           struct hold_details details)
{
    for (struct hold *hold = NULL; (hold = holds_find(self, lock)); holds_remove(self, hold)) {
        const struct hold_details earlier = PEEK(hold->details);
        if (details.operation == OPERATION_READ && earlier.operation == OPERATION_READ &&
            earlier.life == details.life)
            return;
    }
}

static NEVER_INLINE void add_far(struct checked_thread *self, const struct call *call,
                                 struct hold_details details)
{
    close_quick_path(self);
    if (!PEEK(self->far_holds) && self->untracked == 0)
        POKE(self->far_holds, memory_map(FAR_HOLDS * sizeof(struct hold)));
    struct hold *const far = PEEK(self->far_holds);
    const uint32_t count = PEEK(self->far_count);
    if (!far || count == FAR_HOLDS) {
        self->untracked++;
        checks_give_up(far ? UNCHECKED_HOLDS : UNCHECKED_NO_MEMORY);
        return;
    }
    holds_fill(&far[count], call->object, call->site, details);
    /* Release: to hold_after(). */
    atomic_store_explicit(&self->far_count, count + 1, memory_order_release);
}

static struct hold *find_hole(const struct checked_thread *self)
{
    FOR_EACH_HOLD (hold, self)
        if (!PEEK(hold->lock))
            return hold;
    return NULL;
}

void holds_add(struct checked_thread *self, const struct call *call, struct hold_details details)
{
    struct hold *hole = find_hole(self);
    const uint32_t room = PEEK(self->far_holds) ? MOST_HOLDS : NEAR_HOLDS;
    if (!hole && holds_count(self) == room && self->untracked == 0 && drop_stale(self))
        hole = find_hole(self);
    if (hole) {
        holds_fill(hole, call->object, call->site, details);
        return;
    }
    if (PEEK(self->top) == &self->holds[NEAR_HOLDS]) {
        add_far(self, call, details);
        return;
    }
    holds_add_quickly(self, call->object, call->site, details);
    open_quick_path(self);
}

struct hold *holds_find(struct checked_thread *thread, const void *lock)
{
    for (uint32_t count = atomic_load(&thread->far_count); count > 0; count--) {
        struct hold *const hold = &PEEK(thread->far_holds)[count - 1];
        if (PEEK(hold->lock) == lock)
            return hold;
    }
    for (struct hold *hold = PEEK(thread->top); hold > thread->holds; hold--)
        if (PEEK(hold->lock) == lock)
            return hold;
    return NULL;
}

struct hold *holds_find_live(struct checked_thread *thread, const void *lock)
{
    struct hold *const hold = holds_find(thread, lock);
    return hold && !is_stale(thread, hold) ? hold : NULL;
}

struct hold *holds_find_anywhere(const void *lock, struct checked_thread **holder)
{
    FOR_EACH_THREAD (thread) {
        struct hold *const hold = holds_find_live(thread, lock);
        if (hold) {
            *holder = thread;
            return hold;
        }
    }
    return NULL;
}

void holds_remove(struct checked_thread *self, struct hold *hold)
{
    POKE(hold->lock, NULL);
    const struct hold *const far = PEEK(self->far_holds);
    uint32_t far_count = PEEK(self->far_count);
    while (far_count > 0 && !PEEK(far[far_count - 1].lock))
        far_count--;
    atomic_store_explicit(&self->far_count, far_count, memory_order_release);
    struct hold *top = PEEK(self->top);
    while (top > self->holds && !PEEK(top->lock))
        top--;
    POKE(self->top, top);
    if (hold_is_near(self, hold) && hold < top)
        close_quick_path(self);
}

void holds_strike_out(struct checked_thread *holder, struct hold *hold, const void *lock)
{
    atomic_compare_exchange_strong(&hold->lock, &lock, NULL);
    close_quick_path(holder);
}
