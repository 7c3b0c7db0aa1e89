/* The claims in force, and which of them a call is a step of. */
#ifndef PRELOAD_OBSERVERS_AVOIDANCE_CLAIMED_SITES_H
#define PRELOAD_OBSERVERS_AVOIDANCE_CLAIMED_SITES_H

#include "compat/cpu.h"
#include "preload/observers/avoidance/claim_set.h"
#include "preload/observers/shared/events.h"

/* An address keeps its place within a page wherever its module is loaded, and whenever. So a table
 * by that place clears nearly every call in one look. */
enum {
    SIEVE_SIZE = 4096,
    SIEVE_SITE_OF_ANY_LOCK = 1,
    SIEVE_SITE_OF_ONE_LOCK = 2,
    SIEVE_LOCK = 4,
};
extern INTERNAL uint8_t claimed_sieve[SIEVE_SIZE];

static ALWAYS_INLINE bool claimed_sites_may_hold(const void *site, const void *lock)
{
    const unsigned marks = claimed_sieve[(uintptr_t)site % SIEVE_SIZE];
    return UNLIKELY(marks != 0) && ((marks & SIEVE_SITE_OF_ANY_LOCK) ||
                                    ((marks & SIEVE_SITE_OF_ONE_LOCK) &&
                                     (claimed_sieve[(uintptr_t)lock % SIEVE_SIZE] & SIEVE_LOCK)));
}

/* Warns of what is wrong with the file. Returns the table for stakes_start(), or null if there are
 * no claims. */
const struct conflicts *claimed_sites_load(const char *path);

/* Warns, once for each, of loaded modules that are not the build that the claims are for. */
void claimed_sites_warn_of_stale(void);

struct claimed_steps {
    struct claim_set begun;
    struct claim_set used_up; /* it is the second step of claims that say `once` */
};

struct claimed_steps claimed_sites_match(const struct call *call);

#endif
