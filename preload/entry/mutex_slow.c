/* What a mutex call does once it has left the inline path: it picks glibc or an algorithm, and
 * tells the observers and race detectors. */
#include "preload/entry/mutex.h"

#include "compat/real.h"
#include "preload/entry/observed.h"
#include "preload/entry/start.h"
#include "preload/observers/checks/holds.h"
#include "preload/observers/shared/names.h"
#include "preload/steering/steering.h"

#include <linux/futex.h>

static ALWAYS_INLINE bool is_ours(const struct mutex *mutex)
{
    return (shim.mutex != NULL || shim.steering) && !mutex_needs_glibc(mutex);
}

struct call shim_mutex_call(struct mutex *mutex, const void *site)
{
    return (struct call){OPERATION_MUTEX, mutex, site, shim_name(PRIMITIVE_MUTEX, is_ours(mutex))};
}

static int glibc_lock(struct mutex *mutex, const struct deadline *deadline)
{
    if (deadline == NULL)
        return real.pthread_mutex_lock(mutex_as_glibc(mutex));
    if (deadline->clock == CLOCK_REALTIME)
        return real.pthread_mutex_timedlock(mutex_as_glibc(mutex), &deadline->at);
    return real.pthread_mutex_clocklock(mutex_as_glibc(mutex), deadline->clock, &deadline->at);
}

static bool robust_would_block(const struct mutex *mutex)
{
    const uint32_t holder =
        atomic_load_explicit(&mutex->word, memory_order_relaxed) & FUTEX_TID_MASK;
    const bool nests = holder == (uint32_t)thread_id() &&
                       (mutex_kind(mutex) & MUTEX_TYPE_MASK) == PTHREAD_MUTEX_RECURSIVE;
    return holder != 0 && !nests;
}

static int glibc_attempt(struct mutex *mutex, const struct deadline *deadline)
{
    /* Its trylock says EBUSY where its lock says EDEADLK, which is no wait. */
    bool relocking = false;
    if ((mutex_kind(mutex) & MUTEX_TYPE_MASK) == PTHREAD_MUTEX_ERRORCHECK)
        UNDETECTED(relocking = mutex_owner(mutex) == thread_id());
    if (relocking)
        return glibc_lock(mutex, deadline);
    if ((mutex_kind(mutex) & MUTEX_KIND_ROBUST) == 0)
        return real.pthread_mutex_trylock(mutex_as_glibc(mutex));
    /* glibc's trylock leaves an unrecoverable mutex locked, so look instead of trying. */
    bool must_wait = false;
    UNDETECTED(must_wait = robust_would_block(mutex));
    return must_wait ? EBUSY : glibc_lock(mutex, deadline);
}

static ALWAYS_INLINE struct choice choose(struct mutex *mutex, const void *site)
{
    return UNLIKELY(shim.steering) ? steering_for_wait(mutex, site)
                                   : (struct choice){shim.mutex, shim.names[PRIMITIVE_MUTEX]};
}

static int wait_under(const struct mutex_algorithm *algorithm, struct mutex *mutex,
                      const struct deadline *deadline)
{
    return algorithm != NULL ? mutex_wait(mutex, algorithm, deadline) : glibc_lock(mutex, deadline);
}

struct chosen_call {
    struct call call;
    const struct mutex_algorithm *algorithm;
};

static int wait_for_mutex(const struct call *call, const struct deadline *deadline)
{
    return wait_under(((const struct chosen_call *)call)->algorithm, call->object, deadline);
}

static NEVER_INLINE int lock_observed(struct mutex *mutex, const struct deadline *deadline,
                                      const void *site)
{
    struct chosen_call chosen = {shim_mutex_call(mutex, site), NULL};
    int result = is_ours(mutex) ? mutex_attempt(mutex) : glibc_attempt(mutex, deadline);
    if (result == EBUSY) {
        if (is_ours(mutex)) {
            const struct choice choice = choose(mutex, site);
            chosen.algorithm = choice.algorithm;
            chosen.call.algorithm = choice.name;
        }
        pid_t holder = 0;
        UNDETECTED(holder = mutex_owner(mutex));
        result = observed_wait(&chosen.call, holder, deadline, wait_for_mutex);
    }
    return observed_lock_result(&chosen.call, deadline != NULL, result);
}

static ALWAYS_INLINE int lock(struct mutex *mutex, const struct deadline *deadline,
                              const void *site)
{
    if (shim.observing)
        return lock_observed(mutex, deadline, site);
    if (!is_ours(mutex))
        return glibc_lock(mutex, deadline);
    const int result = mutex_attempt(mutex);
    return result == EBUSY ? wait_under(choose(mutex, site).algorithm, mutex, deadline) : result;
}

static ALWAYS_INLINE int try_lock(struct mutex *mutex, const void *site)
{
    const int result =
        is_ours(mutex) ? mutex_try(mutex) : real.pthread_mutex_trylock(mutex_as_glibc(mutex));
    if (!shim.observing)
        return result;
    const struct call call = shim_mutex_call(mutex, site);
    return observed_try_result(&call, result);
}

static ALWAYS_INLINE int unlock(struct mutex *mutex)
{
    return is_ours(mutex) ? mutex_unlock(mutex) : real.pthread_mutex_unlock(mutex_as_glibc(mutex));
}

static int unlock_called(const struct call *call)
{
    return unlock(call->object);
}

static NEVER_INLINE int unlock_in_general(struct mutex *mutex, const void *site)
{
    if (!observe_wants_release(mutex))
        return unlock(mutex);
    if (checked_quickly && !mutex_needs_glibc(mutex) && mutex_owner(mutex) == thread_id() &&
        !observe_watched(mutex) && (mutex_is_nested(mutex) || holds_remove_quickly(mutex)))
        return mutex_unlock(mutex);
    const struct call call = shim_mutex_call(mutex, site);
    return observed_release(&call, unlock_called);
}

static int run_step(const struct step *step)
{
    if (step->kind == STEP_MUTEX_LOCK)
        return lock(step->object, step->deadline, step->context);
    return step->kind == STEP_MUTEX_TRY ? try_lock(step->object, step->context)
                                        : unlock_in_general(step->object, step->context);
}

static NEVER_INLINE int detour(enum step_kind kind, struct mutex *mutex,
                               const struct deadline *deadline, const void *site)
{
    shim_ensure_started();
    const struct step step = {kind, mutex, deadline, site, NULL};
    if (is_ours(mutex))
        return detector_run(&step, run_step);
    if ((mutex_kind(mutex) & MUTEX_KIND_ROBUST) != 0)
        detector_ignore(mutex, sizeof *mutex);
    return run_step(&step);
}

static ALWAYS_INLINE bool take_and_list(struct checked_thread *self, struct mutex *mutex,
                                        bool blocking, const void *site, uint32_t life)
{
    if (!mutex_take_plain(mutex, thread_is_alone() && blocking))
        return false;
    holds_add_quickly(self, mutex, site, (struct hold_details){.life = life});
    return true;
}

/* The inline path once more, for a thread that only the checks need to hear from. */
static ALWAYS_INLINE bool take_checked(struct mutex *mutex, bool blocking, const void *site)
{
    struct checked_thread *const self = checked_quickly;
    if (!self || (mutex_kind(mutex) | door_crowd(mutex)) != 0 || !holds_have_quick_room(self))
        return false;
    if (LIKELY(!self->stamps_mutexes))
        return take_and_list(self, mutex, blocking, site, 0);
    const uint32_t life = life_read(mutex, life_stamp_of(mutex, 0));
    return life_is_stamped(life) && take_and_list(self, mutex, blocking, site, life);
}

/* The same for the other kinds. Only the outermost lock of a recursive mutex is a hold. */
static ALWAYS_INLINE bool take_any_kind_checked(struct mutex *mutex, const void *site)
{
    struct checked_thread *const self = checked_quickly;
    if (!self || mutex_kind(mutex) == 0 || mutex_needs_glibc(mutex) || !holds_have_quick_room(self))
        return false;
    const uint32_t life =
        self->stamps_mutexes ? life_read(mutex, life_stamp_of(mutex, mutex_kind(mutex))) : 0;
    if (!life_is_stamped(life) || mutex_attempt(mutex) != 0)
        return false;
    if (!mutex_is_nested(mutex))
        holds_add_quickly(self, mutex, site, (struct hold_details){.life = life});
    return true;
}

static NEVER_INLINE int lock_in_general(struct mutex *mutex, const struct deadline *deadline,
                                        const void *site)
{
    if (take_any_kind_checked(mutex, site))
        return 0;
    return shim_is_direct() ? lock(mutex, deadline, site)
                            : detour(STEP_MUTEX_LOCK, mutex, deadline, site);
}

NEVER_INLINE int shim_mutex_lock_slowly(struct mutex *mutex, const struct deadline *deadline,
                                        const void *site)
{
    return take_checked(mutex, deadline == NULL, site) ? 0 : lock_in_general(mutex, deadline, site);
}

int shim_mutex_try_slowly(struct mutex *mutex, const void *site)
{
    if (word_is_free(mutex) && take_checked(mutex, false, site))
        return 0;
    return shim_is_direct() ? try_lock(mutex, site) : detour(STEP_MUTEX_TRY, mutex, NULL, site);
}

NEVER_INLINE int shim_mutex_unlock_slowly(struct mutex *mutex, const void *site)
{
    /* While only waits are observed, an unlock that nobody waits for stays as cheap as its lock. */
    if (mutex_kind(mutex) != 0 || observe_watched(mutex) ||
        (atomic_load_explicit(&shim.lock_detour, memory_order_acquire) != 0 &&
         !holds_remove_quickly(mutex)))
        return shim_is_direct() ? unlock_in_general(mutex, site)
                                : detour(STEP_MUTEX_UNLOCK, mutex, NULL, site);
    mutex_release_plain(mutex);
    return 0;
}

void shim_mutex_initialised(struct mutex *mutex, const void *site)
{
    if (UNLIKELY(shim.steering))
        UNDETECTED(steering_initialised(mutex, site));
    observed_init_result(shim_mutex_call(mutex, site), 0);
}

NEVER_INLINE int shim_mutex_destroy(struct mutex *mutex, const void *site)
{
    shim_ensure_started();
    const struct call call = shim_mutex_call(mutex, site);
    observed_destroying(&call);
    const int result = real.pthread_mutex_destroy(mutex_as_glibc(mutex));
    if (UNLIKELY(shim.steering) && result == 0)
        UNDETECTED(names_forget(mutex));
    return observed_destroy_result(call, sizeof *mutex, result);
}
