/* Where an object's figures go in the file, and the bookkeeping of waits and blame there. */
#ifndef PRELOAD_OBSERVERS_PROFILE_ACCOUNT_H
#define PRELOAD_OBSERVERS_PROFILE_ACCOUNT_H

#include "preload/observers/profile/file.h"
#include "preload/observers/shared/in_flight.h"

_Static_assert(FILE_MAX_OBJECTS <= UINT16_MAX, "an object's id fits");

enum {
    ACCOUNT_OFFSET_BITS = 28
};

/* Where the extents of totals are mapped. Timing a hold has no time for file_record(). */
extern INTERNAL char *account_extents[1 << (32 - ACCOUNT_OFFSET_BITS)];

static inline struct profile_totals *account_totals(struct account account, enum profile_side side)
{
    char *const extent = FILE_LOAD(account_extents[account.totals >> ACCOUNT_OFFSET_BITS]);
    return (struct profile_totals *)(extent + account.totals % (1U << ACCOUNT_OFFSET_BITS)) + side;
}

static inline struct profile_object *account_object(struct account account)
{
    return file_record(PROFILE_OBJECTS, account.object);
}

/* A record that is not ready yet; none if there is no room. */
struct account account_open(enum profile_kind kind);

/* Stores text that never changes, once for each address. 0 for null. */
uint32_t account_string(const char *constant);

void account_set_algorithm(struct account account, const char *algorithm);
void account_note_wait(struct account account, uint64_t began_ns);

/* Adds a finished wait to the totals, the sites and the timeline. */
void account_add_wait(struct account account, const struct profile_wait *wait, uint32_t tid);

/* Adds `weight` releases that each caused `delay_ns`, of which `own_ns` by one hold. */
void account_add_blame(struct account account, enum profile_side side, uint32_t stack,
                       uint32_t weight, uint64_t delay_ns, uint64_t own_ns);

/* Adds to the timeline. */
void account_add_event(const struct profile_event *event);

#endif
