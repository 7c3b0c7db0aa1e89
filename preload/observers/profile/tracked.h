/* Finds, by its address, an object that has a record now. Memory that the program has freed may
 * still be listed, and an entry may pass to another object under a thread that is slow to use it,
 * so nothing here touches the object and a mix-up can only misplace one event. */
#ifndef PRELOAD_OBSERVERS_PROFILE_TRACKED_H
#define PRELOAD_OBSERVERS_PROFILE_TRACKED_H

#include "preload/observers/profile/blame.h"
#include "preload/observers/profile/tally.h"

/* Objects that nobody has waited for get only part of the room, here and in the file. */
enum need {
    NEED_UNCONTENDED,
    NEED_CONTENDED
};

/* No call ends the life of these, and many live on a stack for one wait. */
static inline bool kind_is_fleeting(enum profile_kind kind)
{
    return kind >= PROFILE_KIND_FUTEX;
}

struct tracked_object {
    _Alignas(64) _Atomic(struct tally) tally;
    struct blame blame;
    _Atomic uint64_t beats_until_ns; /* these two are beats.h's */
    _Atomic uint64_t heard_ns;
    atomic_bool owed; /* a waiter gave up, and the object stays watched until the next release */
    union {
        struct blame witnessed; /* under detail `waits`: flurry.h */
        /* Under the others: the exclusive hold, guarded by the program's own lock. */
        struct {
            _Atomic uint32_t holder;
            _Atomic uint32_t depth;
            _Atomic uint64_t held_since_ticks;
        };
    };
};

struct tracked_object *tracked_find(const void *object);

/* Null if there is no room. */
struct tracked_object *tracked_find_or_add(const void *object, enum need need);

/* The entry's waiters may go on using it. */
void tracked_remove(const void *object);

#endif
