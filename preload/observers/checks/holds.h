/* Each thread's list of the locks that it holds. A hold is added after the lock is taken and
 * removed before it is released. Holds never move, so that a thread which unlocks another's lock
 * can strike it out without waiting for anybody.
 *
 * The quick functions are the whole of the checks' work for a lock that is taken at once and
 * released in reverse order, and under `order` is not nested. They replace the observers' hooks. */
#ifndef PRELOAD_OBSERVERS_CHECKS_HOLDS_H
#define PRELOAD_OBSERVERS_CHECKS_HOLDS_H

#include "preload/observers/checks/lives.h"

/* `self` is `checked_quickly`, and not null. */
static ALWAYS_INLINE bool holds_have_quick_room(const struct checked_thread *self)
{
    return LIKELY(PEEK(self->top) < PEEK(self->quick_end));
}

/* For a lock that has to be stamped. */
static ALWAYS_INLINE bool holds_can_add_quickly(const struct checked_thread *self, uint32_t life)
{
    return holds_have_quick_room(self) && LIKELY(life_is_stamped(life));
}

static ALWAYS_INLINE void holds_fill(struct hold *hold, const void *lock, const void *site,
                                     struct hold_details details)
{
    POKE(hold->site, site);
    POKE(hold->details, details);
    POKE(hold->lock, lock);
}

static ALWAYS_INLINE void holds_add_quickly(struct checked_thread *self, const void *lock,
                                            const void *site, struct hold_details details)
{
    struct hold *const hold = PEEK(self->top) + 1;
    holds_fill(hold, lock, site, details);
    POKE(self->top, hold);
}

static ALWAYS_INLINE bool holds_can_remove_quickly(const void *lock)
{
    const struct checked_thread *const self = checked_quickly;
    return self && PEEK(PEEK(self->top)->lock) == lock;
}

static ALWAYS_INLINE bool holds_remove_quickly(const void *lock)
{
    struct checked_thread *const self = checked_quickly;
    if (!self)
        return false;
    struct hold *const top = PEEK(self->top);
    if (UNLIKELY(PEEK(top->lock) != lock))
        return false;
    POKE(self->top, top - 1);
    return true;
}

void holds_start(const struct settings *settings);

/* What a hold that comes of this call would say, but for its trace. */
struct hold_details holds_describe(const struct call *call);

/* Its whole stack, while that can be afforded; else 0. */
trace_id holds_trace(const void *site);

void holds_add(struct checked_thread *self, const struct call *call, struct hold_details details);

/* The newest hold of that lock, or null. */
struct hold *holds_find(struct checked_thread *thread, const void *lock);

/* Whether the lock itself agrees that it is held so. A record is wrong once a lock has been
 * released, reset or freed out of our sight. It makes system calls. */
bool hold_is_real(const struct checked_thread *holder, const struct hold *hold);

/* The newest hold of that lock, unless it is surely wrong. */
struct hold *holds_find_live(struct checked_thread *thread, const void *lock);

/* The same in any thread, which goes into `holder`. */
struct hold *holds_find_anywhere(const void *lock, struct checked_thread **holder);

/* The caller has just taken the lock, which may prove that its earlier holds of it are wrong. */
void holds_drop_superseded(struct checked_thread *self, const void *lock,
                           struct hold_details details);

void holds_remove(struct checked_thread *self, struct hold *hold);
void holds_strike_out(struct checked_thread *holder, struct hold *hold, const void *lock);

static inline bool holds_are_none(const struct checked_thread *thread)
{
    return PEEK(thread->top) == thread->holds && PEEK(thread->far_count) == 0;
}

/* Holes too. */
static inline uint32_t holds_count(const struct checked_thread *thread)
{
    return (uint32_t)(PEEK(thread->top) - thread->holds) + PEEK(thread->far_count);
}

/* Whether a waiting writer keeps this rwlock's new readers out for as long as it takes. */
bool rwlock_holds_readers_back(const struct rwlock *lock);

#endif
