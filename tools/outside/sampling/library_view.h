/* Reads, from the profile that the library is writing, which wait a thread is in. */
#ifndef TOOLS_OUTSIDE_SAMPLING_LIBRARY_VIEW_H
#define TOOLS_OUTSIDE_SAMPLING_LIBRARY_VIEW_H

#include "tools/report/load/source.h"

/* All zero is a view of nothing. */
struct library_view {
    char *name;
    bool is_open;
    struct source source;
    struct profile_section threads;
    uint64_t began_ns; /* tells the profile from any other; 0 until one is found */
    bool is_paused;
};

enum library_search {
    LIBRARY_NOT_FOUND,
    LIBRARY_FOUND,
    LIBRARY_REPLACED /* it has another profile than the one in view, so it has called exec */
};

enum library_search library_view_find(struct library_view *view, uint32_t pid, uint32_t own_pid);

/* Reads `is_paused` and `threads` anew. */
void library_view_refresh(struct library_view *view);

/* Gives up its descriptors until the next refresh. */
void library_view_rest(struct library_view *view);
void library_view_end(struct library_view *view);

/* The id of a thread's record, or 0. */
uint32_t library_view_record_of(struct library_view *view, uint32_t own_tid);

/* Its latest wait. The state is NONE if that record is not the thread's. */
struct profile_wait library_view_wait(const struct library_view *view, uint32_t record,
                                      uint32_t own_tid);

#endif
