/* A set of claims, by their order in the file. */
#ifndef PRELOAD_OBSERVERS_AVOIDANCE_CLAIM_SET_H
#define PRELOAD_OBSERVERS_AVOIDANCE_CLAIM_SET_H

#include "preload/settings/claims.h"

enum {
    CLAIM_SET_WORDS = MOST_CLAIMS / 64
};

struct claim_set {
    uint64_t words[CLAIM_SET_WORDS];
};

static inline void claim_set_add(struct claim_set *set, unsigned claim)
{
    set->words[claim / 64] |= UINT64_C(1) << claim % 64;
}

static inline void claim_set_join(struct claim_set *set, const struct claim_set *more)
{
    for (unsigned i = 0; i < CLAIM_SET_WORDS; i++)
        set->words[i] |= more->words[i];
}

static inline void claim_set_remove(struct claim_set *set, const struct claim_set *some)
{
    for (unsigned i = 0; i < CLAIM_SET_WORDS; i++)
        set->words[i] &= ~some->words[i];
}

static inline bool claim_sets_meet(const struct claim_set *one, const struct claim_set *other)
{
    uint64_t common = 0;
    for (unsigned i = 0; i < CLAIM_SET_WORDS; i++)
        common |= one->words[i] & other->words[i];
    return common != 0;
}

static inline bool claim_set_is_empty(const struct claim_set *set)
{
    return !claim_sets_meet(set, set);
}

/* The first one from `claim` on, or MOST_CLAIMS. */
static inline unsigned claim_set_next(const struct claim_set *set, unsigned claim)
{
    for (; claim < MOST_CLAIMS; claim = (claim | 63) + 1) {
        const uint64_t later = set->words[claim / 64] >> claim % 64;
        if (later != 0)
            return claim + (unsigned)__builtin_ctzll(later);
    }
    return MOST_CLAIMS;
}

/* For each claim, the claims whose first hold would keep its second step waiting. */
struct conflicts {
    struct claim_set on_other_lock;
    struct claim_set on_same_lock;
};

#define FOR_EACH_CLAIM(claim, set)                                        \
    for (unsigned(claim) = claim_set_next(set, 0); (claim) < MOST_CLAIMS; \
         (claim) = claim_set_next(set, (claim) + 1))

#endif
