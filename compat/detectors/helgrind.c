/* Helgrind has no way to stop watching a thread. It silences the races inside glibc with a
 * suppression; we turn the thread's reports off, which comes to the same. */
#include "compat/detectors/valgrind.h"

#include <errno.h>
#include <valgrind/helgrind.h>

static bool is_writing(enum step_kind kind)
{
    return kind == STEP_WRITE_LOCK || kind == STEP_WRITE_TRY;
}

/* Such a condvar may be destroyed although Helgrind has never heard of it. */
static bool is_untouched(const struct cond *cond)
{
    bool untouched = false;
    UNDETECTED(untouched = cond->state == 0 && cond->visitors == 0 && cond->first == NULL);
    return untouched;
}

static void announce(const struct step *step)
{
    void *const object = step->object;
    switch (step->kind) {
    case STEP_MUTEX_LOCK:
    case STEP_MUTEX_TRY:
        request(_VG_USERREQ__HG_PTHREAD_MUTEX_LOCK_PRE, object,
                step->kind == STEP_MUTEX_TRY || step->deadline != NULL, 0, 0);
        break;
    case STEP_MUTEX_UNLOCK:
        request(_VG_USERREQ__HG_PTHREAD_MUTEX_UNLOCK_PRE, object, 0, 0, 0);
        break;
    case STEP_READ_LOCK:
    case STEP_WRITE_LOCK:
    case STEP_READ_TRY:
    case STEP_WRITE_TRY:
        request(_VG_USERREQ__HG_PTHREAD_RWLOCK_LOCK_PRE, object, is_writing(step->kind),
                step->kind == STEP_READ_TRY || step->kind == STEP_WRITE_TRY, 0);
        break;
    case STEP_RWLOCK_UNLOCK:
        request(_VG_USERREQ__HG_PTHREAD_RWLOCK_UNLOCK_PRE, object, 0, 0, 0);
        break;
    case STEP_COND_WAIT:
        request(_VG_USERREQ__HG_PTHREAD_COND_WAIT_PRE, object, (long)step->mutex, 0, 0);
        break;
    case STEP_COND_SIGNAL:
        request(_VG_USERREQ__HG_PTHREAD_COND_SIGNAL_PRE, object, 0, 0, 0);
        break;
    case STEP_COND_BROADCAST:
        request(_VG_USERREQ__HG_PTHREAD_COND_BROADCAST_PRE, object, 0, 0, 0);
        break;
    case STEP_COND_DESTROY:
        request(_VG_USERREQ__HG_PTHREAD_COND_DESTROY_PRE, object, is_untouched(object), 0, 0);
        break;
    case STEP_BARRIER_WAIT:
        request(_VG_USERREQ__HG_PTHREAD_BARRIER_WAIT_PRE, object, 0, 0, 0);
        break;
    case STEP_BARRIER_DESTROY:
        request(_VG_USERREQ__HG_PTHREAD_BARRIER_DESTROY_PRE, object, 0, 0, 0);
        break;
    case STEP_SEM_POST:
        request(_VG_USERREQ__HG_POSIX_SEM_POST_PRE, object, 0, 0, 0);
        break;
    default:
        break;
    }
}

/* The wrappers' other closing requests do nothing on Linux. */
static void conclude(const struct step *step, int result)
{
    void *const object = step->object;
    switch (step->kind) {
    case STEP_MUTEX_LOCK:
    case STEP_MUTEX_TRY:
        request(_VG_USERREQ__HG_PTHREAD_MUTEX_LOCK_POST, object, result == 0, 0, 0);
        break;
    case STEP_READ_LOCK:
    case STEP_WRITE_LOCK:
    case STEP_READ_TRY:
    case STEP_WRITE_TRY:
        request(_VG_USERREQ__HG_PTHREAD_RWLOCK_LOCK_POST, object, is_writing(step->kind),
                result == 0, 0);
        break;
    case STEP_COND_WAIT:
        /* Always as a time-out, which orders the same: Helgrind calls a spurious wake-up a bug. */
        request(_VG_USERREQ__HG_PTHREAD_COND_WAIT_POST, object, (long)step->mutex, true, true);
        break;
    case STEP_SEM_WAIT:
    case STEP_SEM_TRY:
        request(_VG_USERREQ__HG_POSIX_SEM_WAIT_POST, object, result == 0, 0, 0);
        break;
    default:
        break;
    }
}

static void report_misuse(enum step_kind kind, int error)
{
    static const char *const functions[STEP_SEM_POST + 1] = {
        [STEP_MUTEX_LOCK] = "pthread_mutex_lock",   [STEP_MUTEX_UNLOCK] = "pthread_mutex_unlock",
        [STEP_READ_LOCK] = "pthread_rwlock_rdlock", [STEP_WRITE_LOCK] = "pthread_rwlock_wrlock",
        [STEP_COND_WAIT] = "pthread_cond_wait",     [STEP_SEM_POST] = "sem_post",
    };
    static const char *const errors[EOVERFLOW + 1] = {
        [EPERM] = "EPERM: Operation not permitted",
        [EAGAIN] = "EAGAIN: Try again",
        [EINVAL] = "EINVAL: Invalid argument",
        [EDEADLK] = "EDEADLK: Resource deadlock would occur",
        [EOVERFLOW] = "EOVERFLOW: Value too large",
    };
    if (functions[kind] != NULL && error <= EOVERFLOW && errors[error] != NULL)
        request(_VG_USERREQ__HG_PTH_API_ERROR, functions[kind], error, (long)errors[error], 0);
}

static void begin(const struct step *step)
{
    announce(step);
    if (step->kind != STEP_COND_WAIT)
        VALGRIND_DISABLE_ERROR_REPORTING;
}

static void end(const struct step *step, int result)
{
    if (step->kind != STEP_COND_WAIT)
        VALGRIND_ENABLE_ERROR_REPORTING;
    conclude(step, result);
    if (result > 0)
        report_misuse(step->kind, result);
}

static void set_checked(const void *memory, size_t size, bool checked)
{
    request(checked ? VG_USERREQ__HG_CLEAN_MEMORY : _VG_USERREQ__HG_ARANGE_MAKE_UNTRACKED, memory,
            (long)size, 0, 0);
}

const struct detector detector_helgrind = {begin, end, set_checked};
