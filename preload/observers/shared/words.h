/* How the observers write of the program's objects and code. */
#ifndef PRELOAD_OBSERVERS_SHARED_WORDS_H
#define PRELOAD_OBSERVERS_SHARED_WORDS_H

#include "preload/observers/shared/events.h"
#include "preload/support/text.h"

enum wait_nature {
    WAIT_FOR_LOCK,
    WAIT_IDLE,   /* for work to turn up, or to be done */
    WAIT_EITHER, /* only the stack can tell */
};

static inline enum wait_nature nature_of(enum operation operation)
{
    if (operation == OPERATION_FUTEX || operation == OPERATION_YIELD)
        return WAIT_EITHER;
    return operation == OPERATION_COND || operation == OPERATION_SEM || operation == OPERATION_JOIN
               ? WAIT_IDLE
               : WAIT_FOR_LOCK;
}

const char *primitive_word(enum operation operation);

/* As module+offset, the form that addr2line takes, or bare if it is in no module. */
void text_add_address(struct text *text, const void *address);

/* The address of the call instruction that returns to `site`, so that addr2line gives its line. */
void text_add_call_site(struct text *text, const void *site);

/* ISO 8601 in UTC, to the microsecond. */
void text_add_time(struct text *text, uint64_t ns_since_1970);

#endif
