/* A mutex algorithm as a plug-in: a ticket lock.
 * cc -shared -fPIC ticket_gate.c -o ticket_gate.so && lockshim run --mutex=./ticket_gate.so ... */
#include <lockshim_gate.h>

/* The state holds the next ticket in its high half, and the one being served in its low half. */
#define ONE_TICKET (UINT64_C(1) << 32)

struct customer {
    _Atomic uint64_t *counters;
    uint32_t ticket;
};

static bool is_served(void *context)
{
    const struct customer *const me = context;
    return (uint32_t)atomic_load(me->counters) == me->ticket;
}

static void pass(const struct lockshim_turn *turn)
{
    struct customer me = {turn->state, (uint32_t)(atomic_fetch_add(turn->state, ONE_TICKET) >> 32)};
    turn->wait_until(turn->state, is_served, &me);
    turn->take_lock(turn);
    atomic_fetch_add(turn->state, me.ticket == UINT32_MAX ? 1 - ONE_TICKET : 1);
    turn->notify(turn->state);
}

const struct lockshim_gate lockshim_gate = {LOCKSHIM_GATE_VERSION, "my-ticket", pass};
