/* Finds where a thread is at this moment. */
#ifndef TOOLS_OUTSIDE_SAMPLING_SIGHTING_H
#define TOOLS_OUTSIDE_SAMPLING_SIGHTING_H

#include "tools/outside/sampling/subject.h"

struct sighting {
    bool is_blocked;
    struct whereabouts where;
    uint64_t mutex;
    bool has_ended;
    bool has_other_profile; /* the process has called exec unnoticed */
};

/* False, with errno, if the thread has gone. */
bool read_times(const struct subject *subject, struct watched_thread *thread,
                struct thread_times *times);

/* `times` has just been read. */
struct sighting sight(struct subject *subject, struct watched_thread *thread,
                      const struct thread_times *times);

/* Looks for the library's profile, unless that was tried too recently. */
enum library_search search_for_library(struct subject *subject);

#endif
