/* pthread_mutex_*. glibc initialises and destroys every mutex, since the layout is its own. */
#include "preload/entry/mutex.h"

#include "compat/real.h"
#include "preload/entry/wrapped.h"
#include "preload/steering/steering.h"

static int glibc_lock(struct request *request)
{
    pthread_mutex_t *const mutex = request->call.object;
    const struct deadline *const deadline = request->deadline;
    if (deadline == NULL)
        return real.pthread_mutex_lock(mutex);
    if (deadline->clock == CLOCK_REALTIME)
        return real.pthread_mutex_timedlock(mutex, &deadline->at);
    return real.pthread_mutex_clocklock(mutex, deadline->clock, &deadline->at);
}

static int glibc_try(struct request *request)
{
    return real.pthread_mutex_trylock(request->call.object);
}

static bool robust_would_block(const struct mutex *mutex)
{
    const pid_t holder = robust_holder(mutex);
    const bool nests =
        holder == thread_id() && (mutex_kind(mutex) & MUTEX_TYPE_MASK) == PTHREAD_MUTEX_RECURSIVE;
    return holder != 0 && !nests;
}

static int glibc_attempt(struct request *request)
{
    const struct mutex *const mutex = request->call.object;
    /* Its trylock says EBUSY where its lock says EDEADLK, which is no wait. */
    bool relocking = false;
    if ((mutex_kind(mutex) & MUTEX_TYPE_MASK) == PTHREAD_MUTEX_ERRORCHECK)
        UNDETECTED(relocking = mutex_owner(mutex) == thread_id());
    if (relocking)
        return glibc_lock(request);
    request->may_split = !mutex_needs_glibc(mutex);
    if ((mutex_kind(mutex) & MUTEX_KIND_ROBUST) == 0)
        return glibc_try(request);
    /* glibc's trylock leaves an unrecoverable mutex locked, so look instead of trying. */
    bool must_wait = false;
    UNDETECTED(must_wait = robust_would_block(mutex));
    return must_wait ? EBUSY : glibc_lock(request);
}

static int glibc_unlock(struct request *request)
{
    return real.pthread_mutex_unlock(request->call.object);
}

static int our_attempt(struct request *request)
{
    const int result = mutex_attempt(request->call.object);
    if (result != EBUSY)
        return result;
    const struct choice choice = UNLIKELY(shim.steering)
                                     ? steering_for_wait(request->call.object, request->call.site)
                                     : (struct choice){shim.mutex, shim.names[PRIMITIVE_MUTEX]};
    request->algorithm = choice.algorithm;
    request->call.algorithm = choice.name;
    request->may_split = choice.algorithm == NULL || choice.algorithm->contend != NULL;
    return EBUSY;
}

static int our_wait(struct request *request)
{
    return request->algorithm != NULL
               ? mutex_wait(request->call.object, request->algorithm, request->deadline)
               : glibc_lock(request);
}

static int our_try(struct request *request)
{
    return mutex_try(request->call.object);
}

static int our_unlock(struct request *request)
{
    return mutex_unlock(request->call.object);
}

static pid_t holder(const struct request *request)
{
    return mutex_owner(request->call.object);
}

static const struct runner ours = {true, our_attempt, our_wait, our_try, our_unlock, holder};
static const struct runner glibcs = {false,     glibc_attempt, glibc_lock,
                                     glibc_try, glibc_unlock,  holder};

ALWAYS_INLINE int shim_mutex_route(struct mutex *mutex, enum action action, const void *site,
                                   const struct deadline *deadline)
{
    const bool own = mutex_is_ours(mutex);
    struct request request = {
        .call = {OPERATION_MUTEX, mutex, site, shim_name(PRIMITIVE_MUTEX, own)},
        .runner = own ? &ours : &glibcs,
        .deadline = deadline,
        .action = action};
    if (UNLIKELY(detector != NULL) && (mutex_kind(mutex) & MUTEX_KIND_ROBUST) != 0)
        detector_ignore(mutex, sizeof *mutex);
    return route(&request);
}

static NEVER_INLINE int in_general(struct mutex *mutex, enum call_name name, const void *site,
                                   clockid_t clock, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_MUTEX) || (!mutex_is_ours(mutex) && nobody_listens()))
        return wrapped_pass_on(mutex, name, site, clock, at, NULL);
    if (!clock_is_waitable(clock))
        return EINVAL;
    return shim_mutex_route(mutex, call_meanings[name].action, site, DEADLINE_OR_NEVER(clock, at));
}

static int mutex_lock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_take_inline(mutex, true, NULL)))
        return 0;
    return in_general(mutex, UNTIMED_CALL(pthread_mutex_lock));
}

static NEVER_INLINE int refuse_try(struct mutex *mutex, const void *site)
{
    const struct call call = shim_mutex_call(mutex, site);
    observe_try_failed(&call);
    return EBUSY;
}

static int mutex_trylock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_try_inline(mutex)))
        return 0;
    /* Programs poll with this, so failing has to be quick too. */
    const enum route route = route_of(PRIMITIVE_MUTEX);
    if (route < ROUTE_GENERAL && mutex_kind(mutex) == 0 && !word_is_free(mutex))
        return route < ROUTE_WATCHED ? EBUSY : refuse_try(mutex, CALL_SITE);
    return in_general(mutex, UNTIMED_CALL(pthread_mutex_trylock));
}

static int mutex_timedlock_entry(struct mutex *mutex, const struct timespec *at)
{
    if (LIKELY(shim_mutex_take_inline(mutex, false, NULL)))
        return 0;
    return in_general(mutex, TIMED_CALL(pthread_mutex_timedlock, CLOCK_REALTIME, at));
}

static int mutex_clocklock_entry(struct mutex *mutex, clockid_t clock, const struct timespec *at)
{
    if (LIKELY(clock_is_waitable(clock) && shim_mutex_take_inline(mutex, false, NULL)))
        return 0;
    return in_general(mutex, TIMED_CALL(pthread_mutex_clocklock, clock, at));
}

static int mutex_unlock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_release_inline(mutex)))
        return 0;
    const enum route route = route_of(PRIMITIVE_MUTEX);
    if (route < ROUTE_LISTED && mutex_needs_glibc(mutex) && observe_waive_release(route, mutex))
        return real.pthread_mutex_unlock(mutex_as_glibc(mutex));
    return in_general(mutex, UNTIMED_CALL(pthread_mutex_unlock));
}

ALWAYS_INLINE void shim_mutex_initialised(struct mutex *mutex, const void *site)
{
    if (UNLIKELY(shim.steering))
        UNDETECTED(steering_initialised(mutex, site));
    route_initialised(shim_mutex_call(mutex, site), 0);
}

static NEVER_INLINE int init_in_general(struct mutex *mutex, const pthread_mutexattr_t *attributes,
                                        const void *site)
{
    shim_ensure_started();
    const int result = real.pthread_mutex_init(mutex_as_glibc(mutex), attributes);
    if (result == 0)
        shim_mutex_initialised(mutex, site);
    return result;
}

static int mutex_init_entry(struct mutex *mutex, const pthread_mutexattr_t *attributes)
{
    return LIKELY(route_of(PRIMITIVE_MUTEX) == ROUTE_BARE)
               ? real.pthread_mutex_init(mutex_as_glibc(mutex), attributes)
               : init_in_general(mutex, attributes, CALL_SITE);
}

NEVER_INLINE int shim_mutex_destroy(struct mutex *mutex, const void *site)
{
    shim_ensure_started();
    const struct call call = shim_mutex_call(mutex, site);
    route_destroying(&call);
    const int result = real.pthread_mutex_destroy(mutex_as_glibc(mutex));
    if (UNLIKELY(shim.steering) && result == 0)
        UNDETECTED(steering_destroyed(mutex));
    return route_destroyed(&call, sizeof *mutex, result);
}

static int mutex_destroy_entry(struct mutex *mutex)
{
    return LIKELY(route_of(PRIMITIVE_MUTEX) == ROUTE_BARE)
               ? real.pthread_mutex_destroy(mutex_as_glibc(mutex))
               : shim_mutex_destroy(mutex, CALL_SITE);
}

EXPORT(mutex_init_entry, pthread_mutex_init, VERSION_FIRST);
EXPORT(mutex_destroy_entry, pthread_mutex_destroy, VERSION_FIRST);
EXPORT(mutex_lock_entry, pthread_mutex_lock, VERSION_FIRST);
EXPORT(mutex_unlock_entry, pthread_mutex_unlock, VERSION_FIRST);
EXPORT_MOVED(mutex_trylock_entry, pthread_mutex_trylock, VERSION_FIRST);
EXPORT_MOVED(mutex_timedlock_entry, pthread_mutex_timedlock, VERSION_FIRST);
EXPORT_MOVED(mutex_clocklock_entry, pthread_mutex_clocklock, VERSION_CLOCKS);
EXPORT_UNDERSCORED(mutex_init_entry, pthread_mutex_init,
                   (struct mutex * mutex, const pthread_mutexattr_t *attributes), mutex,
                   attributes);
EXPORT_UNDERSCORED(mutex_destroy_entry, pthread_mutex_destroy, (struct mutex * mutex), mutex);
EXPORT_UNDERSCORED(mutex_lock_entry, pthread_mutex_lock, (struct mutex * mutex), mutex);
EXPORT_UNDERSCORED(mutex_trylock_entry, pthread_mutex_trylock, (struct mutex * mutex), mutex);
EXPORT_UNDERSCORED(mutex_unlock_entry, pthread_mutex_unlock, (struct mutex * mutex), mutex);
