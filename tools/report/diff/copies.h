/* A process's profile as it was at one time, and what is known of that time. */
#ifndef TOOLS_REPORT_DIFF_COPIES_H
#define TOOLS_REPORT_DIFF_COPIES_H

#include "tools/report/load/runs.h"
#include "tools/report/load/snapshot.h"

/* The same in all copies of one profile, and in no other. */
struct identity {
    uint64_t began_ns;
    uint64_t began_unix_ns;
    uint32_t pid;
    uint32_t from_outside;
};

struct copy {
    struct identity identity;
    struct snapshot snapshot;
    uint64_t latest_ns; /* its last event */
    uint64_t taken_ns;  /* when it was copied, by the file's times; else the same */
    bool may_run_on;    /* it is a copy, and nothing says that the process had ended */
    uint64_t events;    /* how many it has counted */
};

struct copies {
    LIST(struct copy *) all;
    struct map by_identity; /* struct copy */
};

struct identity identity_of(const struct profile_header *header);

/* Whether any process has a profile in both lists. It reads only their headers. */
bool share_a_process(const path_list *one, const path_list *other);

/* Leaves out the files that cannot be read. */
struct copies copies_read(struct arena *arena, const path_list *files, struct living *living);
void copies_free(const struct copies *copies);

/* Null if there is none. */
struct copy *copy_of(const struct copies *copies, struct identity identity);

/* The library's profile that a sampled one goes with; or null. */
struct copy *library_of(const struct copies *copies, const struct copy *sampled);

#endif
