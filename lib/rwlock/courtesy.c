#include "lib/rwlock/courtesy.h"

#include "compat/thread.h"

/* Enough to wake the writer, and for a reader on each CPU to leave. */
#define PAUSE_NS (20 * MICROSECOND)
#define PAUSE_NS_PER_CPU 1000
/* Polls that are closer than this would queue for the lock's line. */
#define POLL_NS_PER_CPU 40

/* Where writes follow each other so closely, the lock does more with fewer readers. */
#define CLOSE_NS_PER_CPU 1500
#define TOO_MANY_PAUSES 6

static THREAD_LOCAL struct {
    uint64_t last_pause_ns;
    uint64_t close_pauses;
} self;

/* A lock that holds no readers back has no other use for `escapes`. */
static void note_lapse(struct rwlock *lock, bool lapsed)
{
    atomic_store_explicit(&lock->escapes, lapsed, memory_order_relaxed);
}

void courtesy_ask(struct rwlock *lock, bool has_turn)
{
    if (lobby_is_open() && wait_policy() == WAIT_POLICY_AUTO &&
        (has_turn || atomic_load_explicit(&lock->escapes, memory_order_relaxed) == 0))
        atomic_fetch_or_explicit(&lock->state, COURTESY, memory_order_relaxed);
}

void courtesy_served(struct rwlock *lock)
{
    note_lapse(lock, false);
}

static void await_end(struct rwlock *lock)
{
    const uint64_t cpus = thread_cpu_count();
    for (uint64_t ns = 0; (rwlock_state(lock) & COURTESY) != 0; ns += cpus * POLL_NS_PER_CPU) {
        if (ns >= PAUSE_NS + cpus * PAUSE_NS_PER_CPU) {
            note_lapse(lock, true);
            atomic_fetch_and_explicit(&lock->state, ~COURTESY, memory_order_relaxed);
            return;
        }
        spin_for(cpus * POLL_NS_PER_CPU);
    }
}

void courtesy_pause(struct rwlock *lock, struct guest *guest, const struct deadline *deadline)
{
    if ((rwlock_state(lock) & COURTESY) == 0)
        return;
    const uint64_t since_ns = clock_now_ns() - self.last_pause_ns;
    self.close_pauses =
        since_ns / CLOSE_NS_PER_CPU < thread_cpu_count() ? self.close_pauses + 1 : 0;
    if (self.close_pauses >= TOO_MANY_PAUSES && lobby_sit(guest, WAIT_RWLOCK, deadline))
        self.close_pauses = TOO_MANY_PAUSES / 2;
    await_end(lock);
    self.last_pause_ns = clock_now_ns();
}
