/* What findings are called, by the library and by the command alike. */
#ifndef PRELOAD_FORMATS_FINDING_WORDS_H
#define PRELOAD_FORMATS_FINDING_WORDS_H

#include "preload/formats/profile.h"

struct finding_words {
    const char *check;
    const char *name;
    const char *headline;
};

static inline struct finding_words finding_words(enum profile_finding_kind kind)
{
#define WORDS(check, name, sentence)     \
    {                                    \
        check, name, check ": " sentence \
    }
    static const struct finding_words words[PROFILE_FINDING_KINDS] = {
        [PROFILE_DEADLOCK] = WORDS("deadlock", "cycle", "threads wait for each other"),
        [PROFILE_SELF_DEADLOCK] =
            WORDS("deadlock", "self", "a thread waits for a lock that it holds itself"),
        [PROFILE_HOLDER_EXITED] =
            WORDS("deadlock", "holder-exited", "a thread waits for a lock whose holder has exited"),
        [PROFILE_HOLDER_LOST_IN_FORK] =
            WORDS("deadlock", "holder-lost-in-fork",
                  "a thread waits for a lock that another held during a fork"),
        [PROFILE_ORDER_CYCLE] =
            WORDS("order", "inversion", "locks are taken in orders that can deadlock"),
        [PROFILE_UNLOCK_FOREIGN] =
            WORDS("misuse", "unlock-by-non-owner", "a thread unlocks a lock that it does not own"),
        [PROFILE_UNLOCK_FREE] =
            WORDS("misuse", "unlock-of-free-lock", "a thread unlocks a lock that is free"),
        [PROFILE_DESTROY_HELD] =
            WORDS("misuse", "destroy-while-held", "a lock is destroyed while it is held"),
        [PROFILE_DESTROY_WAITED_ON] =
            WORDS("misuse", "destroy-with-waiters", "a condvar is destroyed while it has waiters"),
        [PROFILE_EXIT_HOLDING] = WORDS("misuse", "exit-holding", "a thread exits holding a lock"),
        [PROFILE_WAIT_UNLOCKED] = WORDS("misuse", "wait-without-mutex",
                                        "a thread waits on a condvar without holding its mutex"),
        [PROFILE_WAIT_TWO_MUTEXES] = WORDS("misuse", "wait-with-two-mutexes",
                                           "a condvar is waited on with two different mutexes"),
    };
#undef WORDS
    return words[kind];
}

struct verb_words {
    const char *name;
    const char *phrase;
};

static inline struct verb_words verb_words(enum profile_verb verb)
{
    static const struct verb_words words[PROFILE_VERBS] = {
        [PROFILE_HOLDS] = {"holds", "holds"},
        [PROFILE_WANTS] = {"wants", "wants"},
        [PROFILE_RETAKES] = {"retakes", "cannot leave a condvar wait without"},
        [PROFILE_LEFT_HOLDING] = {"left-holding", "ended holding"},
        [PROFILE_TOOK] = {"took", "took"},
        [PROFILE_THEN_TOOK] = {"then-took", "then took"},
        [PROFILE_UNLOCKS] = {"unlocks", "unlocks"},
        [PROFILE_DESTROYS] = {"destroys", "destroys"},
        [PROFILE_WAITS_ON] = {"waits-on", "waits on"},
        [PROFILE_WITH] = {"with", "with"},
        [PROFILE_JOINS] = {"joins", "waits for the end of"},
    };
    return words[verb];
}

#endif
