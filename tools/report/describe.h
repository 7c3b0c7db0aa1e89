/* The phrases for frames, stacks and locks that every view shares. */
#ifndef TOOLS_REPORT_DESCRIBE_H
#define TOOLS_REPORT_DESCRIBE_H

#include "tools/report/model.h"

/* "evict (cache.c:88)", "evict (libcache.so)" or "libcache.so+0x1234". */
const char *describe_frame(struct arena *arena, const struct frame *frame);

/* The innermost frame outside the C and C++ libraries, else the innermost. Needs a frame. */
const struct frame *first_own_frame(const struct stack *stack);

/* The first own frame, described; or words for a stack that was not recorded. */
const char *describe_stack(struct arena *arena, const struct stack *stack);

/* "created" or "first used". */
const char *origin_verb(const struct lock *lock);

/* "cache_lock", or "the 16 mutexes created in new_shard (cache.c:20)": for use in a sentence. */
const char *describe_lock(struct arena *arena, const struct lock *lock);

enum {
    LONGEST_NAME_IN_SENTENCE = 110
};

/* The same, shortened to that. */
const char *name_in_sentence(struct arena *arena, const struct lock *lock);

/* "cache_lock (mutex)", or "16 x mutex created in new_shard (cache.c:20)": for a table. */
const char *label_lock(struct arena *arena, const struct lock *lock);

/* "cache_lock (rwlock) for reading", or "mutex 0x5581f2a0 created in new_shard (cache.c:20)". */
const char *describe_fact_lock(struct arena *arena, const struct fact *fact);

/* "4711 (worker)". */
const char *describe_thread(struct arena *arena, uint32_t tid, const char *name);

/* "read" or "write" for an rwlock, else null. */
const char *side_name(const struct lock *lock, enum profile_side side);

/* The sites that look alike when only their first own frames are shown. */
struct place {
    const char *where;
    const char *side; /* null unless they are all on one side of an rwlock */
    struct site sum;  /* its stack is that of the heaviest site */
    site_list sites;
};

typedef LIST(struct place *) place_list;

/* Most time first. Every view ranks these, so that they all blame the same place. */
place_list places_of(struct arena *arena, const struct lock *lock, enum profile_role role);

/* A place's sites by their next own frame, or a further one that has a name; likewise. */
place_list callers_of(struct arena *arena, const struct lock *lock, const struct place *place);

#endif
