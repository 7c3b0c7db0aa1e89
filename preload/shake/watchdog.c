#include "preload/shake/watchdog.h"

#include "compat/syscall.h"
#include "preload/shake/baton.h"
#include "preload/shake/journal.h"
#include "preload/shake/section.h"
#include "preload/shake/stall.h"
#include "preload/shake/surroundings.h"
#include "preload/shake/timers.h"

#include <sys/prctl.h>

/* Each time that the baton has to be taken away, the next time comes sooner, so that a program
 * which does little else keeps a useful speed. */
static struct patience {
    uint64_t look_ns;
    uint64_t computing_ns; /* of the holder's CPU time, with no call */
    uint64_t overdue_ns;   /* of a timer that the scheduler's clock has not reached */
} patience;

static const struct patience usual = {MILLISECOND, 10 * MILLISECOND, 30 * MILLISECOND};
static const struct patience least = {50 * MICROSECOND, 100 * MICROSECOND, 0};
static const struct patience under_valgrind = {30 * MILLISECOND, SECOND, 3 * SECOND};

#define LONGEST_PASSING_NS (50 * MILLISECOND)
#define LONGEST_LOOK_NS (4 * MILLISECOND)
/* In a state that is neither running nor asleep, such as waiting for a disk. */
#define LONGEST_STANDSTILL_NS (200 * MILLISECOND)

static struct sighting {
    uint64_t progress;
    uint64_t computed_ns;
    uint64_t cpu_ns;
    uint64_t still_ns;
    uint32_t looks; /* with no progress */
} seen;

static uint64_t halved(uint64_t ns, uint64_t floor_ns)
{
    return ns / 2 > floor_ns ? ns / 2 : floor_ns;
}

static void take_away(enum shake_stance stance)
{
    const uint64_t factor = surroundings_is_valgrind() ? 100 : 1;
    patience.look_ns = halved(patience.look_ns, least.look_ns * factor);
    if (stance == SHAKE_COMPUTES)
        patience.computing_ns = halved(patience.computing_ns, least.computing_ns * factor);
    baton_take_away(stance);
}

/* A thread that is on its way in or out may hold a lock of glibc's, and lets go of it unaided. */
static bool may_wait_for_passer_by(void)
{
    if (seen.still_ns >= LONGEST_PASSING_NS)
        return false;
    unsigned known = baton.main_has_ended ? 2 : 1;
    for (const struct strand *thread = baton.threads; thread != NULL; thread = thread->next)
        known += thread->tid != 0;
    return (journal->doubts & DOUBT_BLOCKED) == 0 && surroundings_thread_count() > known;
}

static void look_at_holder(uint64_t slept_ns)
{
    const pid_t tid = baton.holder->tid;
    if (tid == 0 || clock_now_ns() < baton.excused_until_ns) {
        seen.looks = 0;
        return;
    }
    const uint64_t cpu_ns = surroundings_cpu_ns(tid);
    const uint64_t ran_ns = cpu_ns - seen.cpu_ns;
    seen.cpu_ns = cpu_ns;
    if (seen.looks++ == 0)
        return;
    /* A pause of a virtual machine can count as CPU time, so one look must not settle it. */
    seen.computed_ns += ran_ns < 2 * patience.look_ns ? ran_ns : 2 * patience.look_ns;
    seen.still_ns = ran_ns != 0 ? 0 : seen.still_ns + slept_ns;
    if (!baton_is_wanted())
        return;
    if (seen.computed_ns > patience.computing_ns) {
        take_away(SHAKE_COMPUTES);
    } else if (seen.still_ns >= patience.look_ns) {
        /* It may only be waiting for a CPU, or be stopped by a debugger. */
        const char state = surroundings_state(tid);
        const bool is_blocked =
            state == 'S' ||
            (state != 'R' && state != 't' && state != 'T' &&
             seen.still_ns >= (state == 'D' ? LONGEST_STANDSTILL_NS : usual.look_ns));
        if (is_blocked && !may_wait_for_passer_by() && surroundings_cpu_ns(tid) == cpu_ns)
            take_away(SHAKE_BLOCKS);
    }
}

static bool has_timer(const struct strand *thread)
{
    return thread->state == STRAND_WAITING && thread->wait->deadline != NULL;
}

static bool anybody_is_away(void)
{
    for (const struct strand *thread = baton.threads; thread != NULL; thread = thread->next)
        if (thread->state == STRAND_AWAY || thread->state == STRAND_UNBORN)
            return true;
    return false;
}

/* Lateness counts in looks, so that a stop in a debugger adds little to it. */
static void end_overdue_timers(uint64_t slept_ns)
{
    if (baton.holder != NULL && clock_now_ns() < baton.excused_until_ns)
        return;
    const bool at_once = (journal->doubts & (DOUBT_BLOCKED | DOUBT_COMPUTED | DOUBT_SHARED)) != 0;
    for (const struct strand *thread = baton.threads; thread != NULL; thread = thread->next) {
        struct wait *const wait = thread->wait;
        if (!has_timer(thread) || timers_remaining_ns(wait) == 0 ||
            deadline_remaining_ns(wait->deadline) != 0)
            continue;
        wait->overdue_ns += slept_ns;
        if (at_once || wait->overdue_ns > patience.overdue_ns) {
            wait->due_ns = 0;
            journal->doubts |= DOUBT_CLOCK;
        }
    }
}

/* Returns how long nothing is expected to happen. */
static uint64_t look_at_idlers(uint64_t slept_ns)
{
    baton_pick_up();
    if (baton.holder != NULL)
        return UINT64_MAX;
    const struct wait *first = NULL;
    for (const struct strand *thread = baton.threads; thread != NULL; thread = thread->next)
        if (has_timer(thread) && (first == NULL || thread->wait->due_ns < first->due_ns))
            first = thread->wait;
    if (first == NULL) {
        /* The search is dear, and a server may idle for ever. */
        const uint32_t looks = ++seen.looks;
        seen.still_ns += slept_ns;
        if (((looks & (looks - 1)) == 0 || looks % 16 == 0) && !anybody_is_away())
            stall_look(seen.still_ns);
        return UINT64_MAX;
    }
    const uint64_t remaining_ns = deadline_remaining_ns(first->deadline);
    if (remaining_ns != 0)
        return remaining_ns;
    timers_skip_to(first);
    baton_pick_up();
    return UINT64_MAX;
}

/* Returns how long to sleep. */
static uint64_t look(uint64_t slept_ns)
{
    if (seen.progress != baton.progress)
        seen = (struct sighting){.progress = baton.progress};
    end_overdue_timers(slept_ns);
    if (baton.holder != NULL)
        look_at_holder(slept_ns);
    const uint64_t quiet_ns = baton.holder == NULL ? look_at_idlers(slept_ns) : UINT64_MAX;
    uint64_t ns = patience.look_ns * (1 + seen.looks / 8);
    if (ns > LONGEST_LOOK_NS && ns > patience.look_ns)
        ns = patience.look_ns > LONGEST_LOOK_NS ? patience.look_ns : LONGEST_LOOK_NS;
    return quiet_ns < ns ? quiet_ns : ns;
}

void *watchdog_run(void *unused)
{
    RAW_SYSCALL(SYS_prctl, PR_SET_NAME, "lockshim");
    surroundings_leave_descriptors();
    const uint64_t mask = section_enter();
    patience = surroundings_is_valgrind() ? under_valgrind : usual;
    if (surroundings_is_traced())
        patience.overdue_ns = under_valgrind.overdue_ns;
    seen = (struct sighting){0};
    for (uint64_t slept_ns = 0; baton.threads != NULL;) {
        const uint64_t ns = look(slept_ns);
        const uint32_t alarms = atomic_load(&baton.alarm);
        section_unlock();
        const uint64_t began_ns = clock_now_ns();
        kernel_wait(&baton.alarm, alarms, &(struct timespec){0, (long)ns});
        slept_ns = clock_now_ns() - began_ns;
        slept_ns = slept_ns < ns ? slept_ns : ns;
        section_lock();
    }
    section_leave(mask);
    return unused;
}
