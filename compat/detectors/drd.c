/* DRD's public annotations know no mutex, condvar or barrier, and clash with the objects that its
 * wrappers register, so these are the wrappers' own requests. Between an opening one and a closing
 * one, DRD records no access by the thread and ignores its nested calls. */
#include "compat/detectors/valgrind.h"

/* No installed header has these. Each opening request is followed by its closing one. */
enum {
    FIRST_REQUEST = VG_USERREQ_TOOL_BASE('D', 'r'),
    ONLY_CLOSE = FIRST_REQUEST + 10,
    ONLY_OPEN = FIRST_REQUEST + 11,
    MUTEX_LOCK = FIRST_REQUEST + 13,
    MUTEX_UNLOCK = FIRST_REQUEST + 15,
    COND_DESTROY = FIRST_REQUEST + 21,
    COND_WAIT = FIRST_REQUEST + 23,
    COND_SIGNAL = FIRST_REQUEST + 25,
    COND_BROADCAST = FIRST_REQUEST + 27,
    SEM_WAIT = FIRST_REQUEST + 37,
    SEM_POST = FIRST_REQUEST + 39,
    BARRIER_DESTROY = FIRST_REQUEST + 43,
    BARRIER_WAIT = FIRST_REQUEST + 45,
    READ_LOCK = FIRST_REQUEST + 51,
    WRITE_LOCK = FIRST_REQUEST + 53,
    RWLOCK_UNLOCK = FIRST_REQUEST + 55,
};

enum {
    TYPE_RECURSIVE = 1,
    TYPE_ERRORCHECK = 2,
    TYPE_DEFAULT = 3,
    TYPE_PTHREAD_BARRIER = 1,
};

static const unsigned opening[] = {
    [STEP_PRIVATE] = ONLY_OPEN,
    [STEP_MUTEX_LOCK] = MUTEX_LOCK,
    [STEP_MUTEX_TRY] = MUTEX_LOCK,
    [STEP_MUTEX_UNLOCK] = MUTEX_UNLOCK,
    [STEP_READ_LOCK] = READ_LOCK,
    [STEP_READ_TRY] = READ_LOCK,
    [STEP_WRITE_LOCK] = WRITE_LOCK,
    [STEP_WRITE_TRY] = WRITE_LOCK,
    [STEP_RWLOCK_UNLOCK] = RWLOCK_UNLOCK,
    [STEP_COND_WAIT] = COND_WAIT,
    [STEP_COND_SIGNAL] = COND_SIGNAL,
    [STEP_COND_BROADCAST] = COND_BROADCAST,
    [STEP_COND_DESTROY] = COND_DESTROY,
    [STEP_BARRIER_WAIT] = BARRIER_WAIT,
    [STEP_BARRIER_DESTROY] = BARRIER_DESTROY,
    [STEP_SEM_WAIT] = SEM_WAIT,
    [STEP_SEM_TRY] = SEM_WAIT,
    [STEP_SEM_POST] = SEM_POST,
};

static long type_of(const struct mutex *mutex)
{
    const uint32_t type = mutex_kind(mutex) & MUTEX_TYPE_MASK;
    if (type == PTHREAD_MUTEX_RECURSIVE)
        return TYPE_RECURSIVE;
    return type == PTHREAD_MUTEX_ERRORCHECK ? TYPE_ERRORCHECK : TYPE_DEFAULT;
}

static void begin(const struct step *step)
{
    const unsigned code = opening[step->kind];
    if (code == MUTEX_LOCK || code == MUTEX_UNLOCK)
        request(code, step->object, type_of(step->object), step->kind == STEP_MUTEX_TRY, 0);
    else if (code == COND_WAIT)
        request(code, step->object, (long)step->mutex, type_of(step->mutex), 0);
    else
        request(code, step->object, TYPE_PTHREAD_BARRIER, 0, 0);
}

static void end(const struct step *step, int result)
{
    const unsigned code = opening[step->kind];
    const bool serial = result == PTHREAD_BARRIER_SERIAL_THREAD;
    if (code == ONLY_OPEN)
        request(ONLY_CLOSE, NULL, 0, 0, 0);
    else if (code == COND_WAIT)
        request(code + 1, step->object, (long)step->mutex, true, 0);
    else if (code == BARRIER_WAIT || code == BARRIER_DESTROY)
        request(code + 1, step->object, TYPE_PTHREAD_BARRIER, result == 0 || serial, serial);
    else
        request(code + 1, step->object, result == 0, 0, 0);
}

const struct detector detector_drd = {begin, end, NULL};
