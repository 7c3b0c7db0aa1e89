#include "preload/shake/conditions.h"

#include "preload/shake/points.h"
#include "preload/shake/seams.h"
#include "preload/shake/section.h"
#include "preload/shake/sleepers.h"

static THREAD_LOCAL bool is_releasing;

bool conditions_is_releasing(void)
{
    return is_releasing;
}

static int wait_for_signal(struct cond *cond, struct cond_guard *guard,
                           const struct deadline *deadline)
{
    struct sleeper sleeper = {.wait = {.call = SHAKE_COND_WAIT,
                                       .object = cond,
                                       .deadline = deadline,
                                       .is_cancellable = true,
                                       .may_end_unwoken = true},
                              .bits = UINT32_MAX};
    const uint64_t mask = scheduler_enter();
    sleepers_join(&sleeper);
    section_leave(mask);
    is_releasing = true;
    const int error = guard->release(guard);
    is_releasing = false;
    if (error == 0)
        return sleepers_wait(&sleeper);
    sleepers_abandon(&sleeper);
    return error;
}

int conditions_wake(struct request *request)
{
    sleepers_wake(request->call.object, request->action == ACTION_RELEASE_ALL ? UINT32_MAX : 1,
                  UINT32_MAX);
    return 0;
}

static bool is_deserted(const struct wait *wait)
{
    return sleepers_count(wait->object) == 0;
}

/* glibc's destroy waits for those who have not been woken, too. */
static void drain(struct cond *cond)
{
    struct strand *const self = scheduler_self();
    struct wait wait = {.call = SHAKE_DESTROY, .object = cond, .is_over = is_deserted};
    const uint64_t mask = scheduler_enter();
    const bool must_wait = self != NULL && !is_deserted(&wait);
    section_leave(mask);
    if (must_wait)
        scheduler_wait(self, &wait);
}

const struct cond_algorithm cond_shaken = {.wait = wait_for_signal, .drain = drain};

int SEAM(shim_cond_wait)(struct cond *cond, enum cond_abi abi, struct mutex *mutex,
                         const struct deadline *deadline, const void *site)
{
    point_before(SHAKE_COND_WAIT, cond);
    if (!scheduler_is_on() || cond_is_ours(cond, abi))
        return REAL(shim_cond_wait)(cond, abi, mutex, deadline, site);
    scheduler_step_out(SHAKE_COND_WAIT, cond);
    const int result = REAL(shim_cond_wait)(cond, abi, mutex, deadline, site);
    point_after(SHAKE_COND_WAIT, cond);
    return result;
}

static bool meet(struct barrier *barrier)
{
    struct sleeper sleeper = {.wait = {.call = SHAKE_BARRIER, .object = barrier},
                              .bits = UINT32_MAX};
    const uint64_t mask = scheduler_enter();
    const bool is_last = sleepers_count(barrier) + 1 >= barrier->count;
    if (is_last)
        sleepers_wake_locked(barrier, UINT32_MAX, UINT32_MAX);
    else
        sleepers_join(&sleeper);
    section_leave(mask);
    if (!is_last)
        sleepers_wait(&sleeper);
    return is_last;
}

const struct barrier_algorithm barrier_shaken = {meet};

int SEAM(route_announce_and_wait)(struct request *request)
{
    if (request->call.operation != OPERATION_BARRIER)
        return REAL(route_announce_and_wait)(request);
    const struct barrier *const barrier = request->call.object;
    point_before(SHAKE_BARRIER, barrier);
    if (shim.barrier == NULL || barrier->shared != 0)
        scheduler_step_out(SHAKE_BARRIER, barrier);
    const int result = REAL(route_announce_and_wait)(request);
    point_after(SHAKE_BARRIER, barrier);
    return result;
}
