/* Cancellation. Clean-ups go on the list that glibc's own condvar uses: it runs them on longjmp out
 * of a signal handler too, keeps their order among C++ destructors, and needs no libgcc_s, whose
 * early loading could shadow a newer copy that the program ships. */
#ifndef COMPAT_CANCEL_H
#define COMPAT_CANCEL_H

#include <pthread.h>
#include <stdbool.h>

struct cleanup {
    struct _pthread_cleanup_buffer buffer;
};

/* `undo(context)` runs if the thread leaves this frame before the matching cleanup_pop(). */
void cleanup_push(struct cleanup *cleanup, void (*undo)(void *), void *context);
void cleanup_pop(struct cleanup *cleanup);

/* Pops and runs the innermost clean-up, if it is `undo`. glibc does not when an exception leaves.
 */
void cleanup_run_innermost(void (*undo)(void *));

static inline void cancel_if_requested(void)
{
    pthread_testcancel();
}

/* Puts asynchronous cancellation off until cancel_restore() is given the result. */
static inline int cancel_defer(void)
{
    int type = PTHREAD_CANCEL_DEFERRED;
    pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type);
    return type;
}

static inline void cancel_restore(int type)
{
    if (type != PTHREAD_CANCEL_DEFERRED)
        pthread_setcanceltype(type, NULL);
}

bool cancel_is_asynchronous(void);

#endif
