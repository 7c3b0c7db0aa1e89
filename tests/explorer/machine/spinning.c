#include "tests/explorer/machine/spinning.h"

#include "compat/clock.h"
#include "compat/hash.h"
#include "tests/explorer/machine/scheduler.h"
#include "tests/explorer/shadow.h"

#define RELAX_NS 200
#define LEAP_GROWTH 8
#define LONGEST_LEAP_NS (50 * MILLISECOND)

static uint64_t bit_for(const void *atomic)
{
    return UINT64_C(1) << hash_slot((uintptr_t)atomic, 6);
}

void spinning_note_read(const void *atomic)
{
    current->polling.read |= bit_for(atomic);
}

void spinning_note_progress(void)
{
    current->polling = (struct polling){.changed = true};
}

void spinning_note_change(const void *atomic)
{
    spinning_note_progress();
    for (struct thread *thread = threads; thread < threads + thread_count; thread++)
        if (((thread->polling.read | thread->polling.read_before) & bit_for(atomic)) != 0) {
            thread->polling.changed = true;
            thread->polling.leap_ns = 0;
            if (thread->state == SPINNING)
                thread->state = RUNNABLE;
        }
}

bool spinning_is_running_out(void)
{
    return current->polling.leap_ns != 0;
}

void explored_relax(void)
{
    struct polling *const polling = &current->polling;
    now_ns += RELAX_NS;
    if (polling->read == 0 || spinning_is_running_out())
        return;
    const bool in_vain = !polling->changed && polling->read == polling->read_before;
    *polling = (struct polling){.read_before = polling->read};
    if (!in_vain)
        return;
    current->waited = true;
    /* A thread that stops with a wake-up in hand strands the other sleepers on glibc too. */
    if (!current->holds_wake_up)
        scheduler_offer_stop();
    scheduler_block(SPINNING);
}

uint64_t clock_read_ns(clockid_t clock)
{
    (void)clock;
    uint64_t *const leap_ns = &current->polling.leap_ns;
    now_ns += 1 + *leap_ns;
    if (*leap_ns * LEAP_GROWTH <= LONGEST_LEAP_NS)
        *leap_ns *= LEAP_GROWTH;
    return now_ns;
}
