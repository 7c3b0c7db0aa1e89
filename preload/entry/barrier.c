/* pthread_barrier_*. */
#include "compat/real.h"
#include "compat/versions.h"
#include "lib/barrier/algorithm.h"
#include "lib/wait/visitors.h"
#include "preload/entry/route.h"
#include "preload/entry/start.h"

static bool is_ours(const struct barrier *barrier)
{
    return shim.barrier != NULL && barrier->shared == 0;
}

static struct call call_on(struct barrier *barrier, const void *site)
{
    return (struct call){OPERATION_BARRIER, barrier, site,
                         shim_name(PRIMITIVE_BARRIER, is_ours(barrier))};
}

static int barrier_init_entry(struct barrier *barrier, const pthread_barrierattr_t *attributes,
                              unsigned count)
{
    shim_ensure_started();
    const int result = real.pthread_barrier_init((pthread_barrier_t *)barrier, attributes, count);
    if (result != 0)
        return result;
    if (is_ours(barrier)) {
        /* glibc leaves the bytes that it has no use for as they were. */
        atomic_init(&barrier->visitors, 0);
        atomic_init(&barrier->storage, 0);
    }
    return route_initialised(call_on(barrier, CALL_SITE), 0);
}

static int drain(const struct step *step)
{
    visitors_drain(&((struct barrier *)step->object)->visitors);
    return 0;
}

static int barrier_destroy_entry(struct barrier *barrier)
{
    shim_ensure_started();
    const struct call call = call_on(barrier, CALL_SITE);
    const struct step step = {.kind = STEP_BARRIER_DESTROY, .object = barrier};
    const int result = is_ours(barrier)
                           ? detector_run(&step, drain)
                           : real.pthread_barrier_destroy((pthread_barrier_t *)barrier);
    return route_destroyed(&call, sizeof *barrier, result);
}

static int meet(const struct step *step)
{
    return shim.barrier->wait(step->object) ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}

static int wait_at_barrier(struct request *request)
{
    struct barrier *const barrier = request->call.object;
    if (!is_ours(barrier))
        return real.pthread_barrier_wait((pthread_barrier_t *)barrier);
    return detector_run(&(struct step){.kind = STEP_BARRIER_WAIT, .object = barrier}, meet);
}

static int barrier_wait_entry(struct barrier *barrier)
{
    static const struct runner either = {.wait = wait_at_barrier};
    shim_ensure_started();
    return route_wait(&(struct request){.call = call_on(barrier, CALL_SITE), .runner = &either});
}

EXPORT_MOVED(barrier_init_entry, pthread_barrier_init, VERSION_FIRST);
EXPORT_MOVED(barrier_destroy_entry, pthread_barrier_destroy, VERSION_FIRST);
EXPORT_MOVED(barrier_wait_entry, pthread_barrier_wait, VERSION_FIRST);
