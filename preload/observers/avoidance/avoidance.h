/* LOCKSHIM_AVOID: keeps threads out of the deadlocks that a file of claims describes. It is the one
 * observer that takes part: the entry points ask it before they take a lock. */
#ifndef PRELOAD_OBSERVERS_AVOIDANCE_AVOIDANCE_H
#define PRELOAD_OBSERVERS_AVOIDANCE_AVOIDANCE_H

#include "preload/observers/avoidance/banker.h"
#include "preload/observers/avoidance/claimed_sites.h"

/* The hooks of observer.h. */
enum interest avoidance_start(const struct settings *settings);
void avoidance_wait_begin(struct observed_wait *wait);
void avoidance_wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns);
void avoidance_release_begin(struct observed_release *release);
void avoidance_life_ends(const struct call *call);

/* One call on its way to a lock. It lives on the caller's stack. */
struct admission {
    const struct call *call;
    struct claimed_steps steps;
    enum answer answer;
    struct loan loan;
};

/* Fills in `steps`. False if the call is none. */
bool avoidance_recognises(struct admission *admission);

/* For a condvar wait: the claims of the mutex's hold go on after it, beside those of the retake. */
bool avoidance_recognises_retake(struct admission *admission);

/* Sets `answer`. After ANSWER_QUEUED comes avoidance_await(), which is true if it gave way. */
void avoidance_ask(struct admission *admission, enum asking asking);
bool avoidance_await(const struct admission *admission, const struct deadline *deadline);

/* After the attempt at the lock itself. */
void avoidance_settle(const struct admission *admission, bool is_acquired);

/* Ends the calling thread's stake in that lock, if it has one. */
void avoidance_withdraw(const void *lock);

#endif
