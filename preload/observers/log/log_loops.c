#include "preload/observers/log/log_loops.h"

#include "compat/clock.h"
#include "compat/fork.h"
#include "compat/sparse.h"
#include "preload/observers/log/log_line.h"

enum {
    FIRST_SLOT_BITS = 5,
    MOST_SLOT_BITS = 12,
    /* In place of a thread's id. */
    VACANT = 0,
    IN_USE = -1
};

/* Whoever changes `owner` to IN_USE has the rest to itself. */
struct kept_loop {
    _Atomic pid_t owner;
    uint32_t epoch;
    uint64_t began_ns;
    _Atomic uint64_t ended_ns;
    struct logged_wait line;
};

static struct sparse slots = SPARSE_ARRAY(struct kept_loop, FIRST_SLOT_BITS, MOST_SLOT_BITS);
static _Atomic uint32_t kept_count;
static THREAD_LOCAL struct {
    struct kept_loop *slot;
    uint64_t began_ns;
} own;

static bool take(struct kept_loop *slot, pid_t owner)
{
    return atomic_load_explicit(&slot->owner, memory_order_relaxed) == owner &&
           atomic_compare_exchange_strong(&slot->owner, &owner, IN_USE);
}

static void write_and_vacate(struct kept_loop *slot)
{
    if (slot->epoch == fork_epoch()) {
        slot->line.waited_ns = slot->ended_ns - slot->began_ns;
        slot->line.ended_unix_ns =
            clock_read_ns(CLOCK_REALTIME) - (clock_now_ns() - slot->ended_ns);
        log_line_write(&slot->line);
    }
    atomic_fetch_sub(&kept_count, 1);
    atomic_store(&slot->owner, VACANT);
}

void log_loops_write(uint64_t silent_since_ns)
{
    if (atomic_load_explicit(&kept_count, memory_order_relaxed) == 0)
        return;
    struct kept_loop *slot = NULL;
    for (uint32_t index = 0; (slot = sparse_at(&slots, index)) != NULL; index++) {
        const pid_t owner = atomic_load_explicit(&slot->owner, memory_order_relaxed);
        if (owner > 0 && (owner == thread_id() || slot->ended_ns < silent_since_ns) &&
            take(slot, owner))
            write_and_vacate(slot);
    }
}

static struct kept_loop *take_vacant(const struct call *call, uint64_t began_ns)
{
    struct kept_loop *slot = NULL;
    for (uint32_t index = 0; (slot = sparse_reach(&slots, index)) != NULL; index++) {
        if (!take(slot, VACANT))
            continue;
        atomic_fetch_add(&kept_count, 1);
        slot->epoch = fork_epoch();
        slot->began_ns = began_ns;
        slot->line = (struct logged_wait){.call = *call, .tid = thread_id()};
        thread_read_name(slot->line.thread_name);
        break;
    }
    return slot;
}

void log_loops_keep(const struct observed_loop *loop)
{
    const bool goes_on = own.began_ns == loop->began_ns;
    /* If another thread has given it up for silent, the rest of it gets a line of its own. */
    if (!goes_on || own.slot == NULL || !take(own.slot, thread_id()))
        own.slot = take_vacant(loop->call, goes_on ? loop->told_until_ns : loop->began_ns);
    own.began_ns = loop->began_ns;
    if (own.slot == NULL)
        return;
    atomic_store_explicit(&own.slot->ended_ns, loop->now_ns, memory_order_relaxed);
    atomic_store_explicit(&own.slot->owner, thread_id(), memory_order_release);
}
