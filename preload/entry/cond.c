/* pthread_cond_*. The wait itself is in cond_wait.c. */
#include "preload/entry/cond.h"

#include "compat/versions.h"
#include "lib/cond/algorithm.h"
#include "preload/entry/start.h"

static int our_wake(struct request *request)
{
    struct cond *const cond = request->call.object;
    if (visitors_count(&cond->visitors) != 0)
        (request->action == ACTION_RELEASE_ALL ? shim.cond->broadcast : shim.cond->signal)(cond);
    return 0;
}

static int glibc_wake(struct request *request)
{
    return cond_wake_in_glibc(request->call.object, COND_ABI_CURRENT, request->action);
}

static int old_glibc_wake(struct request *request)
{
    return cond_wake_in_glibc(request->call.object, COND_ABI_OLD, request->action);
}

NEVER_INLINE int shim_cond_route_wake(struct cond *cond, enum cond_abi abi, enum action action,
                                      const void *site)
{
    static const struct runner ours = {.is_ours = true, .release = our_wake};
    static const struct runner glibcs[] = {
        [COND_ABI_CURRENT] = {.release = glibc_wake}, [COND_ABI_OLD] = {.release = old_glibc_wake}};
    shim_ensure_started();
    const bool own = cond_is_ours(cond, abi);
    return route(
        &(struct request){.call = {OPERATION_COND, cond, site, shim_name(PRIMITIVE_COND, own)},
                          .runner = own ? &ours : &glibcs[abi],
                          .action = action});
}

int shim_cond_init(struct cond *cond, enum cond_abi abi, const pthread_condattr_t *attributes,
                   const void *site)
{
    shim_ensure_started();
    const int result = glibc_cond(abi)->pthread_cond_init((pthread_cond_t *)cond, attributes);
    return result != 0 ? result : route_initialised(cond_call(cond, abi, site), 0);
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
    route_destroying(&call);
    const struct step step = {.kind = STEP_COND_DESTROY, .object = cond};
    const int result = cond_is_ours(cond, abi)
                           ? detector_run(&step, drain)
                           : glibc_cond(abi)->pthread_cond_destroy((pthread_cond_t *)cond);
    return route_destroyed(&call, sizeof *cond, result);
}

/* The six functions that exist in both of x86-64's condvar ABIs. */
#define COND_ENTRIES(abi, EXPORT_THIS, version)                                                   \
    static int init_##abi(struct cond *cond, const pthread_condattr_t *attributes)                \
    {                                                                                             \
        return shim_cond_init(cond, abi, attributes, CALL_SITE);                                  \
    }                                                                                             \
    static int destroy_##abi(struct cond *cond)                                                   \
    {                                                                                             \
        return route_of(PRIMITIVE_COND) == ROUTE_BARE && cond_is_deserted(cond, abi)              \
                   ? 0                                                                            \
                   : shim_cond_destroy(cond, abi, CALL_SITE);                                     \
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
        return shim_cond_wake(cond, abi, ACTION_RELEASE, CALL_SITE);                              \
    }                                                                                             \
    static int broadcast_##abi(struct cond *cond)                                                 \
    {                                                                                             \
        return shim_cond_wake(cond, abi, ACTION_RELEASE_ALL, CALL_SITE);                          \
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
