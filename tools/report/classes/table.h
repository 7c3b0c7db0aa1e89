/* What is known of the ways in which programs wait. docs/waits.md tells how to add to it. */
#ifndef TOOLS_REPORT_CLASSES_TABLE_H
#define TOOLS_REPORT_CLASSES_TABLE_H

#include "tools/report/classes/evidence.h"

enum judgement {
    LOCK,
    REST,
    BY_WAKERS, /* a lock if its waiters also do the waking */
    EITHER,
};

/* Which waits share a row of the report. */
enum grouping_of_waits {
    PER_OBJECT,
    PER_PLACE,  /* the word is the thread's or the runtime's, and says nothing of the object */
    ALL_IN_ONE, /* people speak of only one */
};

/* The calls through which the library saw a wait. From outside, all is a futex. */
enum {
    VIA_KERNEL = 1 << PROFILE_KIND_FUTEX | 1 << PROFILE_KIND_YIELD,
    VIA_ONCE = 1 << PROFILE_KIND_ONCE,
    VIA_JOIN = 1 << PROFILE_KIND_JOIN,
    VIA_MUTEX = 1 << PROFILE_KIND_MUTEX,
    VIA_COND = 1 << PROFILE_KIND_COND,
    VIA_SEM = 1 << PROFILE_KIND_SEM,
};

/* A wait is of the first class whose conditions all hold. The texts are patterns (pattern.h). */
struct wait_class {
    const char *what; /* as people say; null if `kind` says it all */
    enum judgement judgement;
    enum grouping_of_waits grouping;

    /* One of these three must fit a frame of the plumbing (plumbing.h). */
    const char *function; /* without leading underscores */
    const char *file;
    const char *module;
    unsigned reach;    /* or one of so many frames beyond it */
    bool is_innermost; /* only the first frame outside libc will do */

    const char *variable; /* that holds the word */
    bool (*evidence)(const struct wait *wait);
    unsigned via; /* 0 stands for VIA_KERNEL */

    const struct pthread_type *pthread_type; /* if the row is to be of that kind */
    /* How many frames beyond the plumbing are the runtime's too, though nothing names them. */
    size_t (*nameless_plumbing)(const struct wait *wait);
    const char *blind_spot; /* a warning for any report with such a wait */
};

struct pthread_type {
    enum profile_kind kind;
    size_t words_offset; /* of the eight bytes that hold its futexes */
};

extern const struct wait_class wait_classes[];
extern const size_t wait_class_count;

#endif
