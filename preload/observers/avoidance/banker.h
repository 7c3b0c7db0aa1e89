/* Grants a thread its first lock only while that is safe (stakes.h), and holds it back otherwise.
 * Whether the threads in its way are waiting for this very thread cannot be known in general, so
 * one that makes no progress is disregarded in the end: the banker gives way. */
#ifndef PRELOAD_OBSERVERS_AVOIDANCE_BANKER_H
#define PRELOAD_OBSERVERS_AVOIDANCE_BANKER_H

#include "compat/clock.h"
#include "preload/observers/avoidance/claim_set.h"

#include <sys/types.h>

enum asking {
    ASK_AND_QUEUE,
    ASK_ONLY,
    ASK_NOT, /* a try, or a lock that is held already */
};

enum answer {
    ANSWER_GRANTED,  /* banker_release() has to follow */
    ANSWER_QUEUED,   /* likewise, after banker_await() */
    ANSWER_UNSAFE,   /* only for ASK_ONLY; nothing is noted */
    ANSWER_HAS_ONE,  /* the thread's stake in that lock covers this call */
    ANSWER_NOT_KEPT, /* there is no room, or the books are out of reach */
};

enum grant {
    GRANT_SAFE,
    GRANT_GAVE_WAY,
    GRANT_AT_DEADLINE,
};

struct loan {
    struct stake *stake;
    uint32_t epoch;
};

enum answer banker_ask(const void *lock, bool only_reads, const struct claim_set *claims,
                       enum asking asking, struct loan *loan);
enum grant banker_await(const struct loan *loan, const struct deadline *deadline);

/* Ends one hold by that thread. True if its stake has ended with that. */
bool banker_release(const void *lock, pid_t tid);

/* These are about the calling thread's stakes. */
struct claim_set banker_claims_on(const void *lock);
void banker_close_claims(const struct claim_set *used, const void *taken);
/* It begins a wait for another thread: for a lock's holder, or with 0 for any. */
void banker_note_wait(pid_t holder, uint64_t now_ns);
void banker_note_wait_over(void);

#endif
