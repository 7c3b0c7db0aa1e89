#include "tools/outside/hang/verdict.h"

#include "tools/outside/hang/cycles.h"
#include "tools/outside/hang/doing.h"
#include "tools/report/classes/pattern.h"
#include "tools/report/describe.h"
#include "tools/support/words.h"

#include <sys/syscall.h>

#define SAY(list, ...) \
    LIST_APPEND(&hang->report->arena, list, arena_printf(&hang->report->arena, __VA_ARGS__))

enum {
    MOST_THREADS_NAMED = 4
};

typedef bool thread_test(const struct seen_thread *thread);

static size_t count_threads(const struct hang *hang, thread_test *test)
{
    size_t count = 0;
    for (size_t i = 0; i < hang->threads.count; i++)
        count += test(&hang->threads.items[i]);
    return count;
}

/* "thread 7", "threads 7, 8, 9, 10 and 3 more"; null if there is none. */
static const char *list_threads(const struct hang *hang, thread_test *test)
{
    struct arena *const arena = &hang->report->arena;
    const size_t count = count_threads(hang, test);
    const char *text = count == 1 ? "thread" : "threads";
    size_t named = 0;
    for (size_t i = 0; i < hang->threads.count && named < MOST_THREADS_NAMED; i++)
        if (test(&hang->threads.items[i]))
            text = arena_printf(arena, "%s%s %u", text, named++ ? "," : "",
                                hang->threads.items[i].tid);
    return !count           ? NULL
           : count == named ? text
                            : arena_printf(arena, "%s and %zu more", text, count - named);
}

static bool waits_on(const struct seen_thread *thread)
{
    return thread->wait.address && thread->stood_still && !thread->wait.is_timed;
}

/* Only another thread of the process, or a signal handler, can end its wait. */
static bool is_stuck(const struct seen_thread *thread)
{
    return waits_on(thread) && (!thread->wait.is_shared || thread->wait.held_by);
}

static bool can_go_on(const struct seen_thread *thread)
{
    return !is_stuck(thread);
}

static bool all_are_stuck(const struct hang *hang)
{
    return !hang->has_newcomers && !count_threads(hang, can_go_on);
}

static bool waits_for_known_holder(const struct seen_thread *thread)
{
    return waits_on(thread) && thread->wait.held_by && thread->wait.awaited != AWAITS_THREAD;
}

static bool waits_for_unknown(const struct seen_thread *thread, enum nature nature)
{
    return waits_on(thread) && thread->wait.holder == HELD_BY_UNKNOWN &&
           thread->lock->nature == nature;
}

static bool waits_for_hidden_holder(const struct seen_thread *thread)
{
    return waits_for_unknown(thread, NATURE_LOCK) && thread->lock->kind != PROFILE_KIND_BARRIER;
}

/* Python's locks are semaphores. */
static bool may_wait_for_lock(const struct seen_thread *thread)
{
    return waits_for_unknown(thread, NATURE_UNCLASSED) ||
           (waits_for_unknown(thread, NATURE_REST) && thread->lock->kind == PROFILE_KIND_SEM);
}

static bool waits_for_readers(const struct seen_thread *thread)
{
    return waits_on(thread) && thread->wait.holder == HELD_BY_READERS;
}

static bool waits_across_fork(const struct seen_thread *thread)
{
    return waits_on(thread) && thread->wait.holder == HELD_SINCE_FORK && !thread->is_in_finding;
}

static bool waits_for_other_process(const struct seen_thread *thread)
{
    const long number = thread->call.place == THREAD_IN_CALL ? thread->call.number : -1;
    return thread->stood_still &&
           (thread->wait.holder == HELD_ELSEWHERE || number == SYS_flock || number == SYS_fcntl ||
            number == SYS_semop || number == SYS_semtimedop);
}

static bool was_refused(const struct seen_thread *thread)
{
    return thread->wait.holder == HELD_FOR_EVER;
}

static bool retries_abandoned_lock(const struct seen_thread *thread)
{
    return thread->wait.is_timed && thread->wait.holder == HELD_BY_EXITED;
}

static bool is_parked_by_runtime(const struct seen_thread *thread)
{
    for (size_t i = 0; thread->wait.address && i < thread->whole_stack->depth; i++) {
        const struct frame *const frame = thread->whole_stack->frames[i];
        if (fits("runtime.futex*", frame->name) ||
            (frame->module && fits("libjvm.so|libruby*", frame->module->name)))
            return true;
    }
    return false;
}

static bool kept_running(const struct seen_thread *thread)
{
    return thread->kept_running;
}

static const struct blind_spot {
    thread_test *test;
    const char *words;
} blind_spots[] = {
    {waits_for_hidden_holder, "Who holds the lock: only pthread's and stdio's record that"},
    {may_wait_for_lock, "Whether a semaphore or bare futex serves as a lock, and who holds it"},
    {waits_for_readers, "Which threads are reading an rwlock"},
    {waits_across_fork, "Whether a lock from before the fork is the main thread's, or nobody's"},
    {waits_for_other_process, "What the holder of a lock between processes is doing"},
    {was_refused, "Which priority-inheriting mutex the kernel refused, since its holder is in this "
                  "deadlock or has exited; the address shown is glibc's own"},
    {retries_abandoned_lock, "Whether a timed wait for a lock whose holder has exited is repeated"},
    {kept_running, "Whether a thread that never blocked is at work, or spins on a lock"},
    {is_parked_by_runtime, "The locks of Java, Go or Ruby, which look like rest from outside: ask "
                           "the runtime, as with jstack"},
};

/* A thread that locks a normal mutex twice, or leaves it locked, may use it as a semaphore. Such a
 * wait stands for as long as the others are stopped. */
static bool may_be_frozen_hand_over(const struct hang *hang, const struct knot *knot)
{
    return knot->anybody_may_unlock && knot->threads.count == 1 &&
           thread_is_stopped(knot->threads.items[0]) && !all_are_stuck(hang);
}

static void judge_knot(struct hang *hang, const struct knot *knot)
{
    const uint32_t first = knot->threads.items[0]->tid;
    if (knot->is_timed) {
        /* The shim's own waits begin with short time-outs. */
        hang->has_doubt |= !knot->stood_still;
        SAY(hang->unseen,
            "Whether the cycle of waits through thread %u forms again after its time-out.", first);
    } else if (!knot->stood_still || may_be_frozen_hand_over(hang, knot)) {
        hang->has_doubt = true;
        SAY(hang->unseen, "Whether thread %u is deadlocked: it seemed so, but %s.", first,
            knot->stood_still ? "a stopped thread may be about to unlock the mutex"
                              : "it, or one that it waits for, has run since");
        if (knot->threads.count > 1 && hang->verdict < VERDICT_STALLED)
            hang->verdict = VERDICT_STALLED;
    } else {
        hang->verdict = VERDICT_DEADLOCK;
        report_knot(hang, knot);
    }
}

static const char *headline_of(const struct hang *hang)
{
    struct arena *const arena = &hang->report->arena;
    const char *const time = arena_printf(arena, "%s", as_duration(hang->watched_ns).text);
    if (hang->verdict == VERDICT_DEADLOCK)
        return arena_printf(arena, "Deadlocked. The threads in it did not run in %s.", time);
    if (all_are_stuck(hang))
        return arena_printf(
            arena,
            "Stalled, and perhaps deadlocked: every thread waits without a time-out, "
            "and none ran in %s. No cycle can be seen, but only a signal could "
            "wake them.",
            time);
    if (hang->verdict == VERDICT_STALLED)
        return "Perhaps deadlocked: threads waited for each other at every look, but ran in "
               "between, as they do when signals arrive.";
    const char *const start = hang_saw_all(hang)
                                  ? "No deadlock found."
                                  : "No deadlock found, but one could hide in what was not seen.";
    const size_t blocked = count_threads(hang, waits_for_known_holder);
    return blocked ? arena_printf(arena, "%s %zu thread%s waited for a lock for all of %s.", start,
                                  blocked, plural(blocked), time)
                   : start;
}

bool looks_hung(const struct hang *hang)
{
    const knot_list knots = find_knots(hang);
    for (size_t i = 0; i < knots.count; i++)
        if (!knots.items[i].is_timed)
            return true;
    return all_are_stuck(hang);
}

void judge_hang(struct hang *hang)
{
    for (size_t i = 0; i < hang->threads.count; i++)
        hang->threads.items[i].doing =
            describe_doing(&hang->report->arena, &hang->threads.items[i]);
    const knot_list knots = find_knots(hang);
    bool may_be_undone = false;
    for (const struct knot *knot = knots.items; knot != knots.items + knots.count; knot++) {
        judge_knot(hang, knot);
        may_be_undone |= knot->anybody_may_unlock && knot->threads.items[0]->is_in_finding;
    }
    if (all_are_stuck(hang) && hang->verdict < VERDICT_STALLED)
        hang->verdict = VERDICT_STALLED;

    const char *threads = list_threads(hang, can_go_on);
    if (may_be_undone && threads)
        SAY(hang->notes,
            "Any thread can unlock a normal mutex. If the program does that on purpose, %s could "
            "still end the wait.",
            threads);
    if ((threads = list_threads(hang, thread_is_stopped)))
        SAY(hang->notes, "A signal or a debugger has stopped %s.", threads);
    for (size_t i = 0; i < COUNT_OF(blind_spots); i++)
        if ((threads = list_threads(hang, blind_spots[i].test)))
            SAY(hang->unseen, "%s (%s).", blind_spots[i].words, threads);
    hang->headline = headline_of(hang);
}

static bool handler_may_wake(const struct seen_thread *thread)
{
    return thread->lock->kind == PROFILE_KIND_SEM || thread->lock->kind == PROFILE_KIND_FUTEX;
}

enum stall judge_stall(const struct hang *hang)
{
    if (!all_are_stuck(hang) || count_threads(hang, thread_is_stopped))
        return STALL_NONE;
    if (!process_awaits_signals(hang->process.pid))
        return STALL_CERTAIN;
    return count_threads(hang, handler_may_wake) ? STALL_NONE : STALL_BUT_FOR_SIGNALS;
}
