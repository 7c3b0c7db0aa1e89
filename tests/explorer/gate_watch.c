#include "tests/explorer/gate_watch.h"

#include "compat/fork.h"
#include "lib/mutex/algorithm.h"
#include "tests/explorer/machine/machine.h"

#define MOST_GATES 8

/* In a forked child a mutex has a new gate. */
static struct gate {
    const struct mutex *mutex;
    uint32_t epoch;
    int passing;
} gates[MOST_GATES];
static unsigned gate_count;

void gate_watch_reset(void)
{
    gate_count = 0;
}

static struct gate *gate_of(const struct mutex *mutex)
{
    for (struct gate *gate = gates; gate < gates + gate_count; gate++)
        if (gate->mutex == mutex && gate->epoch == fork_epoch())
            return gate;
    REQUIRE(gate_count < MOST_GATES, "the scenario has too many gates");
    gates[gate_count] = (struct gate){mutex, fork_epoch(), 0};
    return &gates[gate_count++];
}

void watched_take_word(struct mutex *mutex) __asm__("__wrap_gate_take_word");

void watched_take_word(struct mutex *mutex)
{
    /* A thread that is refused memory goes round its queue. */
    if (memory_was_refused()) {
        gate_take_word(mutex);
        return;
    }
    struct gate *const gate = gate_of(mutex);
    REQUIRE(gate->passing == 0, "exclusion: two threads are through the gate");
    data_write(&gate->passing, 1);
    gate_take_word(mutex);
    data_write(&gate->passing, 0);
}
