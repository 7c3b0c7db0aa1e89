/* The allocation graph with claim edges. A stake is one thread's hold of a lock that claims begin
 * with, or its request for that hold. An edge leads from a thread to each stake of another thread
 * that it may go on to want. Locks have one unit each, so the banker's test, that every thread can
 * still finish, is that no cycle forms.
 *
 * All of it but a stake's `state` is guarded by stakes_lock(). */
#ifndef PRELOAD_OBSERVERS_AVOIDANCE_STAKES_H
#define PRELOAD_OBSERVERS_AVOIDANCE_STAKES_H

#include "preload/observers/avoidance/claim_set.h"

#include <stdatomic.h>
#include <sys/types.h>

enum stake_state {
    STAKE_HELD_BACK,
    STAKE_GRANTED, /* its thread holds the lock, or is on its way to it */
};

enum regard {
    REGARDED,
    DISREGARDED_WHILE_STUCK,
    DISREGARDED, /* others have given up on waiting for it */
};

struct stake {
    _Atomic uint32_t state; /* enum stake_state */
    pid_t tid;
    const void *lock;
    uint64_t ticket;
    struct claim_set claims; /* that begin with this hold */
    struct claim_set open;   /* those of them that may still be used */
    struct conflicts wants;  /* of those */
    unsigned holds;          /* more than one for a reader */
    enum regard regard;
    bool is_surely_held;     /* its thread has gone on to ask for another */
    uint64_t stuck_since_ns; /* its thread waits for what only another thread can give; or 0 */
    struct stake *newer;
    struct stake *older;
    struct stake *sibling; /* a ring of its thread's stakes */

    uint64_t reached_in; /* a search */
    struct stake *reached_from;
    struct stake *next_reached;
};

/* With a row of conflicts for each claim, and zeroed room for so many stakes. */
void stakes_start(const struct conflicts *conflicts, struct stake *room, unsigned capacity);

/* False in a signal handler that interrupted its holder, and while a stopped thread holds it. A
 * forked child finds it free, and no stakes. */
bool stakes_lock(void);
void stakes_unlock(void);

struct stake *stakes_oldest(void);
struct stake *stakes_find(pid_t tid, const void *lock);

/* It is held back at first. Null if there is no room. */
struct stake *stakes_add(pid_t tid, const void *lock, const struct claim_set *claims);
void stakes_remove(struct stake *stake);
void stakes_close_claims(struct stake *stake, const struct claim_set *used);

/* Null if granting it is safe. Else a stake on the cycle that it would close, from which
 * `reached_from` leads through the others to `asker`. */
struct stake *stakes_find_cycle(struct stake *asker);

#define FOR_EACH_STAKE(each) \
    for (struct stake * (each) = stakes_oldest(); (each); (each) = (each)->newer)

#endif
