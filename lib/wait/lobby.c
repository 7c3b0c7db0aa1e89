#include "lib/wait/lobby.h"

#include "compat/hash.h"
#include "compat/thread.h"

#include <errno.h>
#include <stdatomic.h>

#define FEW_CPUS 4

/* The state: the waiters that are not sitting; whether any may be; and a stamp, which is a
 * generation and a tag that tells the object from others with this lobby. A call forgets that
 * others may be sitting, and the thread that is called in says so again. */
#define ACTIVE ((UINT64_C(1) << 23) - 1)
#define SITTERS (UINT64_C(1) << 23)
#define ONE_GENERATION (UINT64_C(1) << 24)
#define TAG (~UINT64_C(0) << 40)
#define STAMP (~(ACTIVE | SITTERS))

static struct lobby {
    _Alignas(CACHE_LINE) _Atomic uint64_t state;
    _Atomic uint32_t calls;
} lobbies[1 << LOBBY_BITS];

static struct lobby *lobby_of(const void *object)
{
    return &lobbies[hash_slot((uintptr_t)object, LOBBY_BITS)];
}

static uint64_t read_state(const struct lobby *lobby)
{
    return atomic_load_explicit(&lobby->state, memory_order_relaxed);
}

/* A sitter's reading of `calls` is released to whoever calls it. */
static bool change(struct lobby *lobby, uint64_t *expected, uint64_t desired)
{
    return atomic_compare_exchange_weak_explicit(&lobby->state, expected, desired,
                                                 memory_order_acq_rel, memory_order_relaxed);
}

static void call_in(struct lobby *lobby, int count)
{
    atomic_fetch_add_explicit(&lobby->calls, 1, memory_order_relaxed);
    futex_wake(&lobby->calls, count);
}

bool lobby_is_open(void)
{
    return thread_cpu_count() > FEW_CPUS && wait_policy() != WAIT_POLICY_SPIN;
}

/* Counts the guest unless it is counted, adds `marks`, and returns the count. That is 0 if the
 * sitters of another object have the lobby. `outdated` is a stamp whose count is to be dropped. */
static uint64_t check_in(struct guest *guest, uint64_t marks, uint64_t outdated)
{
    struct lobby *const lobby = lobby_of(guest->object);
    const uint64_t tag = (hash_mix(0, (uintptr_t)guest->object) | UINT64_C(1) << 63) & TAG;
    uint64_t state = read_state(lobby);
    uint64_t joined = 0;
    do {
        if ((state & STAMP) == guest->stamp && guest->stamp != 0)
            return state & ACTIVE;
        const bool is_foreign = (state & TAG) != tag;
        if (is_foreign && (state & SITTERS) != 0 && (state & ACTIVE) != 0)
            return 0;
        joined = state;
        if (is_foreign || (state & STAMP) == outdated)
            joined = ((state + ONE_GENERATION) & ~(TAG | ACTIVE)) | tag;
        joined = (joined + 1) | marks;
    } while (!change(lobby, &state, joined));
    guest->stamp = joined & STAMP;
    guest->has_company = (joined & ACTIVE) > 1;
    return joined & ACTIVE;
}

bool lobby_has_room(struct guest *guest)
{
    return !lobby_is_open() || check_in(guest, 0, 0) <= LOBBY_ACTIVE_WAITERS || guest->was_woken;
}

bool lobby_may_sit(struct guest *guest, const struct deadline *deadline)
{
    return lobby_is_open() && !guest->stands && deadline_remaining_ns(deadline) > LOBBY_NS &&
           check_in(guest, 0, 0) > LOBBY_ACTIVE_WAITERS;
}

bool lobby_sit(struct guest *guest, enum wait_kind kind, const struct deadline *deadline)
{
    if (!lobby_may_sit(guest, deadline))
        return false;
    struct lobby *const lobby = lobby_of(guest->object);
    const uint32_t calls = atomic_load_explicit(&lobby->calls, memory_order_relaxed);
    const uint64_t stamp = guest->stamp;
    uint64_t state = read_state(lobby);
    do
        if ((state & STAMP) != stamp || (state & ACTIVE) <= LOBBY_ACTIVE_WAITERS)
            return false;
    while (!change(lobby, &state, (state - 1) | SITTERS));

    guest->stamp = 0;
    const struct deadline timer = deadline_after(LOBBY_NS);
    const int result = park_aside(kind, &lobby->calls, calls, &timer);
    guest->stands = guest->was_woken = true;
    if (check_in(guest, SITTERS, result == ETIMEDOUT ? stamp : 0) == 0)
        call_in(lobby, FUTEX_EVERYONE);
    return true;
}

bool lobby_check_out(const struct guest *guest)
{
    struct lobby *const lobby = lobby_of(guest->object);
    /* A guess, which saves fetching the line twice. */
    uint64_t state = guest->stamp | SITTERS | 1;
    while (!change(lobby, &state, state - 1))
        if ((state & STAMP) != guest->stamp)
            return false;
    return state == (guest->stamp | SITTERS | 1);
}

void lobby_call(const void *object)
{
    if (!lobby_is_open())
        return;
    struct lobby *const lobby = lobby_of(object);
    for (uint64_t state = read_state(lobby); (state & ~STAMP) == SITTERS;)
        if (change(lobby, &state, state & STAMP)) {
            call_in(lobby, 1);
            return;
        }
}
