/* A finding on its way out: to the profile if there is one, and to stderr unless `lockshim check`
 * is watching that profile. */
#ifndef PRELOAD_OBSERVERS_CHECKS_FINDING_H
#define PRELOAD_OBSERVERS_CHECKS_FINDING_H

#include "preload/observers/checks/checked_threads.h"

/* One thing that one thread did to one object. */
struct fact {
    enum profile_verb verb;
    bool begins_party;
    pid_t tid; /* this and the name are set only where a party begins */
    char thread_name[PROFILE_NAME_BYTES];
    enum operation operation;
    const void *object;
    struct trace trace;
};

struct finding {
    enum profile_finding_kind kind;
    struct finding *next; /* that was found with it */
    uint64_t stands_from_ns;
    unsigned capacity;
    unsigned count;
    struct fact facts[];
};

/* True once for each key. It stays false when very many have been seen. */
bool finding_is_new(enum profile_finding_kind kind, uint64_t key);

/* With room for that many facts. Null if there is no memory. */
struct finding *finding_begin(enum profile_finding_kind kind, unsigned capacity);
/* Null too unless the key is new. */
struct finding *finding_begin_once(enum profile_finding_kind kind, uint64_t key, unsigned capacity);

/* The facts that follow are this thread's. Its record may be null. */
void finding_add_party(struct finding *finding, pid_t tid, const struct checked_thread *thread);

/* Returns the fact's trace, for the caller to fill. */
struct trace *finding_add(struct finding *finding, enum profile_verb verb, enum operation operation,
                          const void *object);
void finding_add_hold(struct finding *finding, enum profile_verb verb, const struct hold *hold);

/* Frees it. Returns a number for finding_withdraw(), never 0. */
uint32_t finding_publish(struct finding *finding);

/* The wait that was called endless has ended. */
void finding_withdraw(uint32_t number);

#endif
