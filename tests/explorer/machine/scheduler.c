#include "tests/explorer/machine/scheduler.h"

#include "compat/clock.h"
#include "tests/explorer/machine/ordering.h"
#include "tests/explorer/search.h"
#include "tests/explorer/trace.h"

#include <errno.h>

/* Far more than any scenario needs, and few enough for 16-bit vector clocks. */
#define MOST_STEPS 30000
#define FIRST_LEAP_NS (4 * MICROSECOND)
#define WAYS_TO_WAKE 4

/* To run `thread`, whose wait, if it is in one, ends with `result`. */
struct move {
    struct thread *thread;
    int result;
};

struct moves {
    unsigned count;
    struct move list[MAX_THREADS * WAYS_TO_WAKE];
};

uint64_t now_ns;
uint64_t steps_taken;

static struct run {
    unsigned steps, upsets;
    bool quiet, stopped, may_rescue;
} run;

void scheduler_reset(void)
{
    run = (struct run){0};
    now_ns = SECOND;
}

static void add(struct moves *moves, struct thread *thread, int result)
{
    moves->list[moves->count++] = (struct move){thread, result};
}

static void add_all_in(struct moves *moves, enum thread_state state)
{
    for (int id = 0; id < thread_count; id++)
        if (threads[id].state == state && (state != RUNNABLE || &threads[id] != current))
            add(moves, &threads[id], 0);
}

static void add_early_wake_ups(struct moves *moves)
{
    for (struct thread *thread = threads; thread < threads + thread_count; thread++) {
        if (thread->state == SPINNING || thread->state == SLEEPING)
            add(moves, thread, EINTR);
        if (thread->state != PARKED)
            continue;
        add(moves, thread, 0);
        add(moves, thread, EINTR);
        if (thread->timer != TIMER_NONE)
            add(moves, thread, ETIMEDOUT);
        if (thread->at_cancellation_point)
            add(moves, thread, ECANCELED);
    }
}

static struct thread *first_due(enum thread_state state, enum timer timer)
{
    struct thread *first = NULL;
    for (struct thread *thread = threads; thread < threads + thread_count; thread++)
        if (thread->state == state && thread->timer == timer &&
            (first == NULL || thread->due_ns < first->due_ns))
            first = thread;
    return first;
}

static struct thread *sooner(struct thread *thread, struct thread *other)
{
    return other != NULL && other->due_ns < thread->due_ns ? other : thread;
}

static struct thread *next_timer(void)
{
    struct thread *const library = first_due(PARKED, TIMER_OF_LIBRARY);
    struct thread *const sleeper = first_due(SLEEPING, TIMER_OF_CALLER);
    struct thread *const caller = first_due(PARKED, TIMER_OF_CALLER);
    if (sleeper != NULL)
        return sooner(sooner(sleeper, library), caller);
    if (caller != NULL || library == NULL)
        return caller;
    REQUIRE(run.may_rescue || run.stopped,
            "lost wake-up: only its own timer would wake thread %d, parked on %s", library->id,
            trace_name(library->futex));
    return library;
}

static bool all_others_are_done(void)
{
    for (const struct thread *thread = threads; thread < threads + thread_count; thread++)
        if (thread->state < JOINING)
            return false;
    return true;
}

/* What happens by itself when no thread can run. */
static void add_idle_moves(struct moves *moves)
{
    add_all_in(moves, SETTLING);
    if (moves->count == 0)
        add_all_in(moves, SPINNING);
    if (moves->count == 0 && all_others_are_done()) {
        add_all_in(moves, JOINING);
        if (moves->count == 0)
            end_run();
    }
    if (moves->count != 0) {
        moves->count = 1;
        return;
    }
    struct thread *const due = next_timer();
    const struct thread *const stuck = first_due(PARKED, TIMER_NONE);
    REQUIRE(due != NULL, "deadlock or lost wake-up: nothing will wake thread %d, parked on %s",
            stuck->id, trace_name(stuck->futex));
    add(moves, due, ETIMEDOUT);
}

static void make(struct move move, bool early)
{
    struct thread *const thread = move.thread;
    if (thread->state == SPINNING) {
        thread->polling.leap_ns = FIRST_LEAP_NS;
        TRACE("(thread %d spins to the end of its budget)", thread->id);
    } else if (thread->state == PARKED || thread->state == SLEEPING) {
        thread->wake_result = move.result;
        if ((move.result == ETIMEDOUT || thread->state == SLEEPING) && now_ns < thread->due_ns)
            now_ns = thread->due_ns;
        if (early && thread->state == SLEEPING)
            run.upsets++;
    }
    thread->state = RUNNABLE;
    threads_switch_to(thread);
}

void scheduler_tick(void)
{
    steps_taken++;
    REQUIRE(++run.steps < MOST_STEPS, "livelock: no end after %d steps", MOST_STEPS);
}

/* Going on is free, and so is any runnable thread once the caller cannot go on. */
static void schedule(void)
{
    scheduler_tick();
    current->floor = __builtin_frame_address(0);
    struct moves moves;
    moves.count = 0;
    if (current->state == RUNNABLE)
        add(&moves, current, 0);
    add_all_in(&moves, RUNNABLE);
    if (moves.count == 0)
        add_idle_moves(&moves);
    const unsigned free_count = current->state == RUNNABLE ? 1 : moves.count;
    add_early_wake_ups(&moves);
    const unsigned chosen = search_choose(moves.count, free_count);
    make(moves.list[chosen], chosen >= free_count);
}

void step(void)
{
    if (!run.quiet)
        schedule();
}

void scheduler_block(enum thread_state state)
{
    /* The kernel's scheduler is a full barrier. */
    const bool in_kernel = state != SPINNING;
    if (in_kernel)
        ordering_flush();
    current->state = state;
    schedule();
    if (in_kernel)
        ordering_flush();
}

void scheduler_exit(void)
{
    TRACE("finishes");
    REQUIRE(current->cleanups == NULL, "a thread finishes with a cleanup handler in place");
    scheduler_block(FINISHED);
    __builtin_unreachable();
}

unsigned scheduler_deviate(unsigned count)
{
    return run.quiet ? 0 : search_choose(count, 1);
}

void scheduler_offer_stop(void)
{
    if (!current->may_stop || search_choose(2, 2) == 0)
        return;
    TRACE("stops for ever");
    run.stopped = true;
    scheduler_block(STOPPED);
}

void scheduler_note_upset(void)
{
    run.upsets++;
}

unsigned upsets(void)
{
    return run.upsets;
}

void join_all(void)
{
    scheduler_block(JOINING);
    for (int id = 0; id < thread_count; id++)
        if (threads[id].state == FINISHED)
            ordering_inherit(self(), id);
}

void settle(void)
{
    scheduler_block(SETTLING);
}

void sleep_for(uint64_t ns)
{
    TRACE("sleeps");
    current->timer = TIMER_OF_CALLER;
    current->due_ns = now_ns + ns;
    scheduler_block(SLEEPING);
}

void set_quiet(bool quiet)
{
    run.quiet = quiet;
}

void allow_cancellation(void)
{
    current->may_cancel = true;
}

void allow_stop(void)
{
    current->may_stop = true;
}

bool somebody_stopped(void)
{
    return run.stopped;
}

void allow_rescue_by_timer(void)
{
    run.may_rescue = true;
}

bool has_waited(int thread)
{
    return threads[thread].waited;
}

uint64_t timer_left_ns(int thread)
{
    const struct thread *const sleeper = &threads[thread];
    return sleeper->state == PARKED && sleeper->timer == TIMER_OF_LIBRARY ? sleeper->due_ns - now_ns
                                                                          : 0;
}

void wake_for_no_reason(int thread)
{
    if (threads[thread].state != PARKED)
        return;
    threads[thread].state = RUNNABLE;
    threads[thread].wake_result = 0;
}

unsigned pick(unsigned count)
{
    return search_choose(count, count);
}

void forget_waiting(void)
{
    current->waited = false;
}
