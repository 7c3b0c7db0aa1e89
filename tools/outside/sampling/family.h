/* Notices the processes that a run starts. */
#ifndef TOOLS_OUTSIDE_SAMPLING_FAMILY_H
#define TOOLS_OUTSIDE_SAMPLING_FAMILY_H

#include "tools/outside/threads.h"

enum {
    MOST_ANCESTORS = 64
};

/* Set the first three, and `tried_id` if no member is older than that id. Leave the rest zero. */
struct family {
    const char *annex; /* a path to the run's, by which its orphans are known; or null */
    bool (*is_member)(const void *context, uint32_t pid);
    const void *context;
    uint32_t ancestors[MOST_ANCESTORS]; /* ours, which adopt those orphans */
    uint32_t tried_id;                  /* all up to it have been tried twice */
    uint32_t newest_id;
    uint64_t scanned_ns;
};

/* Processes that may be new, parents mostly before their children. */
id_list family_candidates(struct family *family, struct arena *arena);

/* Whether one that is no member should be. */
bool family_claims(const struct family *family, uint32_t pid, struct thread_status *status);

#endif
