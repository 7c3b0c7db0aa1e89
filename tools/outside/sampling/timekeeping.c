#include "tools/outside/sampling/timekeeping.h"

#include "tools/outside/sampling/glimpses.h"
#include "tools/outside/sampling/kept.h"
#include "tools/support/clock.h"

#include <string.h>

#define START_GRAIN_NS (10 * MILLISECOND)

enum {
    MOVES_BETWEEN_READINGS = 16,
};

static uint64_t beyond(uint64_t larger, uint64_t smaller)
{
    return larger > smaller ? larger - smaller : 0;
}

static uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static uint64_t birth_of(const struct thread_status *status, const struct thread_times *times,
                         uint64_t absent_ns, uint64_t now_ns)
{
    const uint64_t latest_ns = least(beyond(now_ns, times->running_ns + times->cpu_wait_ns),
                                     status->started_ns + START_GRAIN_NS);
    const uint64_t earliest_ns = status->started_ns > absent_ns ? status->started_ns : absent_ns;
    return latest_ns - beyond(latest_ns, earliest_ns) / 2;
}

bool thread_begin(struct subject *subject, struct watched_thread *thread, uint32_t tid,
                  uint64_t absent_ns)
{
    *thread = (struct watched_thread){.tid = tid, .own_tid = tid};
    struct thread_status status;
    struct thread_times times;
    if (!thread_status(subject->pid, tid, &status) || !read_times(subject, thread, &times)) {
        thread_let_go(subject, thread);
        return false;
    }
    if (subject->own_pid != subject->pid)
        thread->own_tid = thread_own_id(subject->pid, tid);
    thread->looked_ns = monotonic_ns();
    if (absent_ns) {
        thread->looked_ns = birth_of(&status, &times, absent_ns, thread->looked_ns);
    } else {
        thread->times = times;
        thread->switches.cpu_wait_ns = times.cpu_wait_ns;
        thread_switches(subject->pid, tid, &thread->switches.counts);
    }
    thread->stint =
        ledger_add_thread(&subject->ledger, thread->own_tid, status.name, thread->looked_ns);
    return true;
}

bool thread_is_still(const struct watched_thread *thread, const struct thread_times *times)
{
    return thread->is_blocked && times->runs > 0 && times->runs == thread->times.runs &&
           times->running_ns == thread->times.running_ns;
}

static struct profile_sample *sample_of(struct subject *subject,
                                        const struct watched_thread *thread)
{
    struct ledger *const ledger = &subject->ledger;
    return ledger_sample(ledger, ledger_find_sample(ledger, thread->stint, thread->where));
}

/* Returns the time that has passed, or 0 during a pause. */
static uint64_t pass_time(struct subject *subject, struct watched_thread *thread, uint64_t now_ns)
{
    const uint64_t passed_ns = subject->library.is_paused ? 0 : beyond(now_ns, thread->looked_ns);
    struct profile_stint *const stint = ledger_stint(&subject->ledger, thread->stint);
    stint->life_ns += passed_ns;
    if (now_ns > stint->ended_ns)
        stint->ended_ns = now_ns;
    thread->looked_ns = now_ns;
    return passed_ns;
}

/* A thread waits for a CPU after a wake-up or after being pre-empted, and the kernel counts only
 * how often each happened. The latter waits for a whole turn of the queue, the former for half. */
static void enter_switches(struct subject *subject, struct watched_thread *thread)
{
    struct thread_switches now;
    if (!thread_switches(subject->pid, thread->tid, &now))
        return;
    struct switches_seen *const seen = &thread->switches;
    if (strcmp(now.name, seen->counts.name) != 0)
        thread->stint = ledger_rename_thread(&subject->ledger, thread->stint, now.name);
    const uint64_t blocks = beyond(now.voluntary, seen->counts.voluntary);
    const uint64_t all = blocks + 2 * beyond(now.forced, seen->counts.forced);
    const uint64_t waited_ns = beyond(thread->times.cpu_wait_ns, seen->cpu_wait_ns);
    struct profile_stint *const stint = ledger_stint(&subject->ledger, thread->stint);
    if (blocks > 0 && !subject->library.is_paused) {
        stint->blocks += blocks;
        stint->woken_ns += (uint64_t)((double)waited_ns * (double)blocks / (double)all);
    }
    *seen = (struct switches_seen){now, thread->times.cpu_wait_ns};
}

void thread_enter_stillness(struct subject *subject, struct watched_thread *thread, uint64_t now_ns)
{
    /* Only now is it worth a look at whether it is stopped, which its call does not show. */
    if (thread->wait_ns == 0) {
        enter_switches(subject, thread);
        const char state = thread->switches.counts.state;
        if ((state == 'T' || state == 't') && thread->where.cause != PROFILE_CAUSE_LIBRARY)
            thread->where = (struct whereabouts){.cause = PROFILE_CAUSE_SLEEP};
    }
    const uint64_t passed_ns = pass_time(subject, thread, now_ns);
    thread->wait_ns += passed_ns + (thread->wait_ns == 0);
    struct profile_sample *const sample = passed_ns ? sample_of(subject, thread) : NULL;
    if (!sample)
        return;
    sample->certain_ns += passed_ns;
    if (thread->wait_ns > sample->longest_ns)
        sample->longest_ns = thread->wait_ns;
}

static void weigh(struct subject *subject, const struct watched_thread *thread, uint64_t weight_ns,
                  bool is_new_wait)
{
    if (!thread->is_blocked)
        ledger_stint(&subject->ledger, thread->stint)->runnable_ns += weight_ns;
    if (weight_ns == 0 || (!thread->is_blocked && thread->where.cause != PROFILE_CAUSE_LIBRARY))
        return;
    struct profile_sample *const sample = sample_of(subject, thread);
    if (!sample)
        return;
    *(thread->is_blocked ? &sample->weight_ns : &sample->runnable_ns) += weight_ns;
    sample->waits += is_new_wait;
}

static void note_wait(struct subject *subject, const struct watched_thread *thread)
{
    struct ledger *const ledger = &subject->ledger;
    const bool waits = thread->is_blocked && thread->where.cause == PROFILE_CAUSE_WAIT &&
                       ledger_stint(ledger, thread->stint)->tid && !subject->library.is_paused;
    const uint32_t sample = waits ? ledger_find_sample(ledger, thread->stint, thread->where) : 0;
    struct profile_stint *const stint = ledger_stint(ledger, thread->stint);
    stint->waiting_in = sample;
    stint->waiting_since_ns = thread->looked_ns;
}

void thread_enter_move(struct subject *subject, struct watched_thread *thread,
                       const struct thread_times *times, const struct sighting *sighting,
                       uint64_t now_ns)
{
    const uint64_t passed_ns = pass_time(subject, thread, now_ns);
    const uint64_t ran_ns = beyond(times->running_ns, thread->times.running_ns);
    uint64_t waited_ns = beyond(times->cpu_wait_ns, thread->times.cpu_wait_ns);
    if (!subject->library.is_paused) {
        struct profile_stint *const stint = ledger_stint(&subject->ledger, thread->stint);
        stint->looks++;
        stint->runs += beyond(times->runs, thread->times.runs);
        stint->running_ns += ran_ns;
        stint->cpu_wait_ns += waited_ns;
    }
    subject->cpu_entered_ns += ran_ns;

    /* A thread that has been woken seems still until it gets a CPU. */
    struct profile_sample *const last = thread->wait_ns > 1 ? sample_of(subject, thread) : NULL;
    if (last)
        last->certain_ns -=
            least(least(thread->wait_ns, last->certain_ns), beyond(waited_ns, passed_ns));

    /* Each end stands for half of the time between two rounds. After a longer gap the earlier end
     * says little, since the gap was chosen because of it. */
    const struct survey *const survey = subject->survey;
    const uint64_t early_ns =
        thread->moves ? least(passed_ns, survey->round_ns - survey->last_round_ns) / 2 : 0;
    weigh(subject, thread, early_ns, false);
    thread->times = *times;
    thread->is_blocked = sighting->is_blocked;
    thread->where = sighting->where;
    thread->mutex = sighting->mutex;
    thread->wait_ns = thread->still_rounds = 0;
    thread->moves++;
    if (thread->moves % MOVES_BETWEEN_READINGS == 0 || sighting->has_ended ||
        (thread->moves > 1 && (thread->moves & (thread->moves - 1)) == 0))
        enter_switches(subject, thread);
    if (!sighting->has_ended)
        weigh(subject, thread, passed_ns - early_ns, true);
    note_wait(subject, thread);
}

void thread_let_go(struct subject *subject, struct watched_thread *thread)
{
    kept_close(subject->survey, &thread->schedstat);
    kept_close(subject->survey, &thread->syscall);
}

void thread_end(struct subject *subject, struct watched_thread *thread, uint64_t ended_ns)
{
    if (thread->has_ended)
        return;
    if (thread->is_blocked)
        weigh(subject, thread, pass_time(subject, thread, ended_ns), false);
    struct profile_stint *const stint = ledger_stint(&subject->ledger, thread->stint);
    stint->alive--;
    stint->waiting_in = 0;
    glimpses_end_thread(subject, thread, ended_ns);
    thread->has_ended = true;
    thread_let_go(subject, thread);
}
