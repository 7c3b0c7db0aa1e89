#include "compat/cancel.h"

/* Exported by every glibc, though its headers do not declare them. */
void glibc_cleanup_push(struct _pthread_cleanup_buffer *buffer, void (*undo)(void *),
                        void *context) __asm__("_pthread_cleanup_push");
void glibc_cleanup_pop(struct _pthread_cleanup_buffer *buffer,
                       int execute) __asm__("_pthread_cleanup_pop");

void cleanup_push(struct cleanup *cleanup, void (*undo)(void *), void *context)
{
    glibc_cleanup_push(&cleanup->buffer, undo, context);
}

void cleanup_pop(struct cleanup *cleanup)
{
    glibc_cleanup_pop(&cleanup->buffer, 0);
}

void cleanup_run_innermost(void (*undo)(void *))
{
    struct _pthread_cleanup_buffer above;
    glibc_cleanup_push(&above, undo, NULL);
    glibc_cleanup_pop(&above, 0);
    if (above.__prev != NULL && above.__prev->__routine == undo)
        glibc_cleanup_pop(above.__prev, 1);
}

bool cancel_is_asynchronous(void)
{
    const int type = cancel_defer();
    cancel_restore(type);
    return type != PTHREAD_CANCEL_DEFERRED;
}
