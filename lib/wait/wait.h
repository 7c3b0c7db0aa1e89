/* How a thread waits. Every algorithm spins and parks through here:
 *
 *     for (struct spin spin = spin_begin(WAIT_SEM, deadline); spin_again(&spin);)
 *         if (ready()) {
 *             spin_won(&spin);
 *             return;
 *         }
 *     park(WAIT_SEM, ...);
 */
#ifndef LIB_WAIT_WAIT_H
#define LIB_WAIT_WAIT_H

#include "compat/futex.h"

#include <stdbool.h>
#include <stdint.h>

enum wait_policy {
    WAIT_POLICY_AUTO,
    WAIT_POLICY_PARK,
    WAIT_POLICY_SPIN
};

/* Each thread learns about each kind of wait on its own. */
enum wait_kind {
    WAIT_MUTEX,
    WAIT_GATE,
    WAIT_RWLOCK,
    WAIT_BARRIER,
    WAIT_COND,
    WAIT_SEM,
    WAIT_KIND_COUNT,
};

struct spin {
    enum wait_kind kind;
    uint32_t polls;
    uint64_t budget_ns; /* 0 once the spin is over */
    uint64_t began_ns;
    uint64_t spent_ns;
    uint64_t backoff_ns;
};

void wait_set_policy(enum wait_policy policy);
enum wait_policy wait_policy(void);

/* Whether to spin at all, for threads of which every one has to run before any may go on. */
bool spin_suits_party(unsigned threads);

struct spin spin_begin(enum wait_kind kind, const struct deadline *deadline);

/* Pauses for a moment. False, from then on, when it is time to park. */
bool spin_again(struct spin *spin);

/* The same with pauses that double, for a word that polling would steal from the thread using it.
 */
bool spin_back_off(struct spin *spin);

/* One pause, which no account is charged for. */
void spin_for(uint64_t ns);

/* Does nothing if the spin was already over. */
void spin_won(struct spin *spin);

/* futex_wait(). Condvar and semaphore waits are cancellation points. */
int park(enum wait_kind kind, const void *word, uint32_t expected, const struct deadline *deadline);

/* The same for a sleep whose length says nothing about the object, so that `auto` ignores it. */
int park_aside(enum wait_kind kind, const void *word, uint32_t expected,
               const struct deadline *deadline);

/* Whether the thread last slept where many are woken at once. */
bool wait_may_be_in_herd(void);
/* For a thread that knows better. */
void wait_deny_herd(void);

/* futex_wake(); async-signal-safe. */
int unpark(const void *word, int count);

#endif
