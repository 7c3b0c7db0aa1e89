/* Valgrind and the sanitizers, as the rest of the library sees them.
 *
 * Helgrind and DRD wrap glibc's functions. Where we run in place of one, we send the requests that
 * its wrapper would have sent; what reaches glibc is left to the wrapper. The library's own memory
 * is hidden by thread and not by address, so nothing lingers where a lock or a queue node was. */
#ifndef COMPAT_DETECTORS_DETECTOR_H
#define COMPAT_DETECTORS_DETECTOR_H

#include "compat/clock.h"
#include "compat/cpu.h"
#include "compat/layout.h"

enum step_kind {
    STEP_PRIVATE, /* the library's own business */
    STEP_MUTEX_LOCK,
    STEP_MUTEX_TRY,
    STEP_MUTEX_UNLOCK,
    STEP_READ_LOCK,
    STEP_READ_TRY,
    STEP_WRITE_LOCK,
    STEP_WRITE_TRY,
    STEP_RWLOCK_UNLOCK,
    STEP_COND_WAIT, /* hides nothing itself, since retaking the mutex may deserve a report */
    STEP_COND_SIGNAL,
    STEP_COND_BROADCAST,
    STEP_COND_DESTROY,
    STEP_BARRIER_WAIT,
    STEP_BARRIER_DESTROY,
    STEP_SEM_WAIT,
    STEP_SEM_TRY,
    STEP_SEM_POST,
};

/* One call on an object that glibc will not see. */
struct step {
    enum step_kind kind;
    void *object;
    const struct deadline *deadline;
    const void *context; /* for whoever runs the step */
    struct mutex *mutex; /* of a condvar wait */
};

struct detector {
    /* What the thread does between the two is not checked. Pairs may nest. */
    void (*begin)(const struct step *step);
    void (*end)(const struct step *step, int result);
    /* Stops checking the bytes, or starts afresh. Null if the detector never needs that. */
    void (*set_checked)(const void *memory, size_t size, bool checked);
};

/* Null unless a race detector watches this process. */
extern INTERNAL const struct detector *detector;

struct surroundings {
    bool is_launcher;     /* the `valgrind` command, on its way to the program */
    bool one_at_a_time;   /* no other thread runs while this one spins */
    const char *obstacle; /* why the detector would misjudge the program under our algorithms */
};

/* Sets `detector`. It may be running inside malloc. */
struct surroundings detector_start(void);

/* From the library's constructor. */
void detector_loaded(void);

/* Around a system call that is given a doubtful address on purpose, which memcheck would report. */
void detector_set_probing(bool probing);

/* Returns `run(step)`, which gives 0 or an errno value, or is cancelled. */
int detector_run(const struct step *step, int (*run)(const struct step *));

/* For a stretch that neither blocks nor calls glibc's lock functions. */
#define UNDETECTED(statement)                                       \
    do {                                                            \
        if (UNLIKELY(detector != NULL))                             \
            detector->begin(&(const struct step){.object = NULL});  \
        statement;                                                  \
        if (UNLIKELY(detector != NULL))                             \
            detector->end(&(const struct step){.object = NULL}, 0); \
    } while (0)

/* For memory that cannot become the program's without detector_forget(), such as an object in which
 * glibc writes the bytes that we read to learn that it is glibc's. */
static inline void detector_ignore(const void *object, size_t size)
{
    if (UNLIKELY(detector != NULL) && detector->set_checked != NULL)
        detector->set_checked(object, size, false);
}

/* The bytes of a destroyed object are the calling thread's, whoever wrote them last. */
static inline void detector_forget(const void *object, size_t size)
{
    if (UNLIKELY(detector != NULL) && detector->set_checked != NULL)
        detector->set_checked(object, size, true);
}

#endif
