/* pthread_cond_*. The wait itself is in cond_wait.c. */
#include "preload/entry/cond.h"

#include "compat/versions.h"
#include "lib/cond/algorithm.h"
#include "lib/wait/visitors.h"
#include "preload/entry/cond_route.h"
#include "preload/entry/observed.h"
#include "preload/entry/start.h"

static ALWAYS_INLINE int wake(struct cond *cond, enum cond_abi abi, enum cond_audience audience)
{
    if (!cond_is_ours(cond, abi))
        return audience == COND_ALL
                   ? glibc_cond(abi)->pthread_cond_broadcast((pthread_cond_t *)cond)
                   : glibc_cond(abi)->pthread_cond_signal((pthread_cond_t *)cond);
    if (visitors_count(&cond->visitors) != 0)
        (audience == COND_ALL ? shim.cond->broadcast : shim.cond->signal)(cond);
    return 0;
}

static ALWAYS_INLINE int wake_directly(struct cond *cond, enum cond_abi abi,
                                       enum cond_audience audience, const void *site)
{
    if (LIKELY(!observe_wants_release(cond)))
        return wake(cond, abi, audience);
    const struct call call = cond_call(cond, abi, site);
    struct observed_release release = {.call = &call, .wakes_everyone = audience == COND_ALL};
    UNDETECTED(observe_release_begin(&release));
    const int result = wake(cond, abi, audience);
    UNDETECTED(observe_release_end(&release));
    return result;
}

static int run_wake(const struct step *step)
{
    return wake_directly(step->object, COND_ABI_CURRENT,
                         step->kind == STEP_COND_BROADCAST ? COND_ALL : COND_ONE, step->context);
}

static NEVER_INLINE int wake_by_detour(struct cond *cond, enum cond_abi abi,
                                       enum cond_audience audience, const void *site)
{
    shim_ensure_started();
    const struct step step = {audience == COND_ALL ? STEP_COND_BROADCAST : STEP_COND_SIGNAL, cond,
                              NULL, site, NULL};
    return cond_is_ours(cond, abi) ? detector_run(&step, run_wake)
                                   : wake_directly(cond, abi, audience, site);
}

NEVER_INLINE int shim_cond_wake(struct cond *cond, enum cond_abi abi, enum cond_audience audience,
                                const void *site)
{
    return shim_is_direct() ? wake_directly(cond, abi, audience, site)
                            : wake_by_detour(cond, abi, audience, site);
}

int shim_cond_init(struct cond *cond, enum cond_abi abi, const pthread_condattr_t *attributes,
                   const void *site)
{
    shim_ensure_started();
    const int result = glibc_cond(abi)->pthread_cond_init((pthread_cond_t *)cond, attributes);
    return result != 0 ? result : observed_init_result(cond_call(cond, abi, site), result);
}

static int drain(const struct step *step)
{
    shim.cond->drain(step->object);
    return 0;
}

NEVER_INLINE int shim_cond_destroy(struct cond *cond, enum cond_abi abi, const void *site)
{
    shim_ensure_started();
    const struct call call = cond_call(cond, abi, site);
    observed_destroying(&call);
    const struct step step = {.kind = STEP_COND_DESTROY, .object = cond};
    const int result = cond_is_ours(cond, abi)
                           ? detector_run(&step, drain)
                           : glibc_cond(abi)->pthread_cond_destroy((pthread_cond_t *)cond);
    return observed_destroy_result(call, sizeof *cond, result);
}

/* Most signals find no waiter, and neither do most calls to destroy. */
static ALWAYS_INLINE bool is_deserted(const struct cond *cond, enum cond_abi abi)
{
    return abi == COND_ABI_CURRENT && shim_is_bare(PRIMITIVE_COND) && !cond_needs_glibc(cond) &&
           visitors_are_absent(&cond->visitors);
}

/* The six functions that exist in both of x86-64's condvar ABIs. */
#define COND_ENTRIES(abi, EXPORT_THIS, version)                                                   \
    static int init_##abi(struct cond *cond, const pthread_condattr_t *attributes)                \
    {                                                                                             \
        return shim_cond_init(cond, abi, attributes, CALL_SITE);                                  \
    }                                                                                             \
    static int destroy_##abi(struct cond *cond)                                                   \
    {                                                                                             \
        return is_deserted(cond, abi) ? 0 : shim_cond_destroy(cond, abi, CALL_SITE);              \
    }                                                                                             \
    static int wait_##abi(struct cond *cond, struct mutex *mutex)                                 \
    {                                                                                             \
        return shim_cond_wait(cond, abi, mutex, NULL, CALL_SITE);                                 \
    }                                                                                             \
    static int timedwait_##abi(struct cond *cond, struct mutex *mutex, const struct timespec *at) \
    {                                                                                             \
        return shim_cond_wait(cond, abi, mutex, &(struct deadline){CLOCK_OF_COND, *at},           \
                              CALL_SITE);                                                         \
    }                                                                                             \
    static int signal_##abi(struct cond *cond)                                                    \
    {                                                                                             \
        return is_deserted(cond, abi) ? 0 : shim_cond_wake(cond, abi, COND_ONE, CALL_SITE);       \
    }                                                                                             \
    static int broadcast_##abi(struct cond *cond)                                                 \
    {                                                                                             \
        return is_deserted(cond, abi) ? 0 : shim_cond_wake(cond, abi, COND_ALL, CALL_SITE);       \
    }                                                                                             \
    EXPORT_THIS(init_##abi, pthread_cond_init, version);                                          \
    EXPORT_THIS(destroy_##abi, pthread_cond_destroy, version);                                    \
    EXPORT_THIS(wait_##abi, pthread_cond_wait, version);                                          \
    EXPORT_THIS(timedwait_##abi, pthread_cond_timedwait, version);                                \
    EXPORT_THIS(signal_##abi, pthread_cond_signal, version);                                      \
    EXPORT_THIS(broadcast_##abi, pthread_cond_broadcast, version)

COND_ENTRIES(COND_ABI_CURRENT, EXPORT, VERSION_COND);
#ifdef __x86_64__
COND_ENTRIES(COND_ABI_OLD, EXPORT_SUPERSEDED, VERSION_FIRST);
#endif

static int cond_clockwait_entry(struct cond *cond, struct mutex *mutex, clockid_t clock,
                                const struct timespec *at)
{
    if (!clock_is_waitable(clock))
        return EINVAL;
    return shim_cond_wait(cond, COND_ABI_CURRENT, mutex, &(struct deadline){clock, *at}, CALL_SITE);
}

EXPORT_MOVED(cond_clockwait_entry, pthread_cond_clockwait, VERSION_CLOCKS);
