/* The sampled profile of one process, as it grows. Its size is bounded: further threads share a
 * stint by name, and further objects a record by stack. */
#ifndef TOOLS_OUTSIDE_SAMPLING_LEDGER_H
#define TOOLS_OUTSIDE_SAMPLING_LEDGER_H

#include "tools/outside/sampling/calls.h"
#include "tools/outside/unwind.h"
#include "tools/outside/writer.h"

/* It must not move. */
struct ledger {
    struct writer writer;
    struct map groups;
    struct map objects;
    struct map samples;
};

/* The first fields of a sample. */
struct whereabouts {
    enum profile_cause cause;
    uint32_t object;
    uint32_t stack;
};

void ledger_begin(struct ledger *ledger);
void ledger_end(struct ledger *ledger);

/* Records hold until the next addition of their sort. Null for id 0. */
struct profile_sampling *ledger_sampling(const struct ledger *ledger);
struct profile_stint *ledger_stint(const struct ledger *ledger, uint32_t id);
struct profile_sample *ledger_sample(const struct ledger *ledger, uint32_t id);

/* These return the id of the thread's stint, which is never 0. */
uint32_t ledger_add_thread(struct ledger *ledger, uint32_t tid, const char *name,
                           uint64_t began_ns);
uint32_t ledger_rename_thread(struct ledger *ledger, uint32_t stint, const char *name);

/* 0 if there is no more room. */
uint32_t ledger_find_sample(struct ledger *ledger, uint32_t stint, struct whereabouts where);

/* Unless `is_sound`, the thread ran while its stack was read, and only the first frame holds. */
struct whereabouts ledger_place_wait(struct ledger *ledger, struct modules *modules,
                                     const struct blockage *blockage,
                                     const struct remote_stack *stack, bool is_sound);

bool ledger_knows(const struct ledger *ledger, const struct blockage *blockage);
bool ledger_has_waits(const struct ledger *ledger);

/* Adds the time of a process that gets no file of its own. Its waits become unexplained. */
void ledger_absorb(struct ledger *ledger, const struct ledger *other);

#endif
