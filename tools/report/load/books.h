/* Keeps the report's account. For each process, the library's exact waits take the place of what
 * the samples made of them, so that the account and the rows agree. */
#ifndef TOOLS_REPORT_LOAD_BOOKS_H
#define TOOLS_REPORT_LOAD_BOOKS_H

#include "tools/report/model.h"

enum {
    NATURES = NATURE_UNCLASSED + 1
};

/* The time of one thread, or of several that have one name. */
struct page {
    const char *name;
    uint64_t threads;
    double ns[USE_COUNT];       /* without the blocked time of the library's waits */
    double uncertain_sleep_ns;  /* a part of ns[USE_IO_AND_SLEEP] */
    double library_blocked_ns;  /* what the samples saw of those waits */
    double library_woken_ns;    /* this and the next are also in ns[] */
    double library_runnable_ns; /* it includes the above */
    double library_ns[NATURES]; /* blocked and runnable */
    double settled_ns[NATURES]; /* its part of the library's own figures */
};

typedef LIST(struct page *) page_list;

/* Set `report` and the map's arena. */
struct books {
    struct report *report;
    struct map by_name;
    LIST(struct account *) accounts;
};

enum time_use use_of(enum nature nature);

/* Enters one process, whose library has counted `waits_ns`. The last page, which must exist,
 * gets those for which no thread has room. */
void books_enter(struct books *books, const page_list *pages, const uint64_t waits_ns[NATURES]);

/* After report_finish(). */
void books_close(struct books *books);

/* The nearest figure that a report can hold. */
uint64_t as_figure(double value);

#endif
