#include "preload/observers/avoidance/banker.h"

#include "compat/fork.h"
#include "compat/thread.h"
#include "lib/wait/until.h"
#include "preload/observers/avoidance/stakes.h"

#include <errno.h>

/* How long a thread may be in the way: while it waits for another thread, and otherwise. Each time
 * that the banker gives way leaves a quarter, so a program that needs it all the time loses only
 * seconds in all. */
#define FOR_STUCK_NS (512 * MILLISECOND)
#define FOR_SLOW_NS (4096 * MILLISECOND)
enum {
    MOST_QUARTERINGS = 6
};

/* By the first claim of the thread that is held back. Guarded by stakes_lock(). */
static struct patience {
    uint8_t stuck_quarterings;
    uint8_t slow_quarterings;
} patiences[MOST_CLAIMS];

/* The calling thread has no more stakes than this. */
static THREAD_LOCAL unsigned own_stakes;

struct wait_for_grant {
    struct stake *stake;
    struct patience *patience;
    uint64_t now_ns;
    uint64_t behind;   /* the ticket of the oldest stake in the way */
    uint64_t since_ns; /* when that last changed */
    enum grant outcome;
};

static bool is_granted(const struct stake *stake)
{
    /* Acquire: from grant(), so that what the threads in the way did comes first. */
    return atomic_load_explicit(&stake->state, memory_order_acquire) == STAKE_GRANTED;
}

static void grant(struct stake *stake)
{
    stake->regard = REGARDED;
    atomic_store_explicit(&stake->state, STAKE_GRANTED, memory_order_release);
}

static void grant_all_safe(bool after_giving_way)
{
    FOR_EACH_STAKE (stake)
        if (!is_granted(stake) && !stakes_find_cycle(stake)) {
            stake->was_let_through = after_giving_way;
            grant(stake);
            notify(&stake->state);
        }
}

static enum answer ask(const void *lock, bool only_reads, const struct claim_set *claims,
                       enum asking asking, struct loan *loan)
{
    struct stake *const known = own_stakes ? stakes_find(thread_id(), lock) : NULL;
    if (known) {
        known->holds += only_reads;
        return only_reads ? ANSWER_GRANTED : ANSWER_HAS_ONE;
    }
    struct stake *const stake = stakes_add(thread_id(), lock, claims);
    if (!stake)
        return ANSWER_NOT_KEPT;
    stake->only_reads = only_reads;
    stake->was_let_through = asking == ASK_NOT;
    const bool may_go = asking == ASK_NOT || !stakes_find_cycle(stake);
    if (!may_go && asking == ASK_ONLY) {
        stakes_remove(stake);
        return ANSWER_UNSAFE;
    }
    own_stakes++;
    *loan = (struct loan){stake, fork_epoch()};
    if (may_go)
        grant(stake);
    return may_go ? ANSWER_GRANTED : ANSWER_QUEUED;
}

enum answer banker_ask(const void *lock, bool only_reads, const struct claim_set *claims,
                       enum asking asking, struct loan *loan)
{
    *loan = (struct loan){0};
    if (!stakes_lock())
        return ANSWER_NOT_KEPT;
    const enum answer answer = ask(lock, only_reads, claims, asking, loan);
    stakes_unlock();
    return answer;
}

static uint64_t quartered(uint64_t ns, uint8_t times)
{
    return ns >> 2 * times;
}

static void disregard(struct wait_for_grant *wait, struct stake *stake, enum regard regard,
                      uint8_t *quarterings)
{
    stake->regard = regard;
    /* To pass an older request is unfair, but safe. */
    const bool is_unsafe = is_granted(stake);
    if (is_unsafe) {
        wait->outcome = GRANT_GAVE_WAY;
        if (*quarterings < MOST_QUARTERINGS)
            ++*quarterings;
    }
    grant_all_safe(is_unsafe);
}

/* Returns when to look again. */
static uint64_t look(struct wait_for_grant *wait)
{
    struct stake *const asker = wait->stake;
    struct stake *oldest = stakes_find_cycle(asker);
    if (!oldest) {
        grant(asker);
        return 0;
    }
    struct stake *stuck = NULL;
    for (struct stake *stake = oldest; stake != asker; stake = stake->reached_from) {
        oldest = stake->ticket < oldest->ticket ? stake : oldest;
        stuck = stake->stuck_since_ns != 0 && is_granted(stake) ? stake : stuck;
    }
    /* A thread that has exited wants nothing more. Asking takes a system call. */
    if (wait->behind == oldest->ticket && thread_is_gone(thread_process_id(), oldest->tid)) {
        stakes_remove(oldest);
        grant_all_safe(false);
        return wait->now_ns;
    }
    /* Only older stakes count as progress. They run out, so nobody starves. */
    if (oldest->ticket > wait->behind && oldest->ticket < asker->ticket) {
        wait->behind = oldest->ticket;
        wait->since_ns = wait->now_ns;
    }
    struct patience *const patience = wait->patience;
    const uint64_t for_stuck_ns = quartered(FOR_STUCK_NS, patience->stuck_quarterings);
    uint64_t stuck_at_ns = wait->now_ns + for_stuck_ns;
    if (stuck)
        stuck_at_ns = for_stuck_ns + (stuck->stuck_since_ns > wait->since_ns ? stuck->stuck_since_ns
                                                                             : wait->since_ns);
    const uint64_t slow_at_ns = wait->since_ns + quartered(FOR_SLOW_NS, patience->slow_quarterings);
    if (stuck && stuck_at_ns <= wait->now_ns)
        disregard(wait, stuck, DISREGARDED_WHILE_STUCK, &patience->stuck_quarterings);
    else if (slow_at_ns <= wait->now_ns)
        disregard(wait, oldest, DISREGARDED, &patience->slow_quarterings);
    return stuck_at_ns < slow_at_ns ? stuck_at_ns : slow_at_ns;
}

/* A wait that ends by itself shows how long threads are in the way when nothing is wrong. */
static void regain_patience(const struct wait_for_grant *wait)
{
    struct patience *const patience = wait->patience;
    const uint64_t waited_ns = clock_now_ns() - wait->since_ns;
    while (patience->slow_quarterings > 0 &&
           quartered(FOR_SLOW_NS, patience->slow_quarterings) < 4 * waited_ns)
        patience->slow_quarterings--;
}

/* False once the program's deadline has passed. */
static bool sleep_until(struct wait_for_grant *wait, uint64_t at_ns,
                        const struct deadline *deadline)
{
    if (at_ns <= wait->now_ns)
        return true;
    const struct deadline timer = deadline_after(at_ns - wait->now_ns);
    const bool is_last = deadline_remaining_ns(deadline) <= at_ns - wait->now_ns;
    struct until granted = until_begin(WAIT_GATE, &wait->stake->state, is_last ? deadline : &timer);
    while (!is_granted(wait->stake)) {
        const int error = until_pause(&granted);
        if (error == ETIMEDOUT || error == EINVAL) {
            /* A scheduler may let timers expire without letting their time pass. And time beyond
             * the timer is not held against the others, who may have been stopped too. */
            const uint64_t now_ns = clock_now_ns();
            wait->now_ns = now_ns > at_ns ? now_ns : at_ns;
            wait->since_ns += wait->now_ns - at_ns;
            return !is_last;
        }
    }
    until_met(&granted);
    return true;
}

/* False, and when to look again, while it is still held back. */
static bool decide(struct wait_for_grant *wait, bool has_time, uint64_t *look_at_ns)
{
    struct stake *const stake = wait->stake;
    wait->patience = &patiences[claim_set_next(&stake->claims, 0)];
    if (!is_granted(stake))
        *look_at_ns = look(wait);
    if (!is_granted(stake)) {
        if (has_time)
            return false;
        stake->was_let_through = true;
        grant(stake);
        wait->outcome = GRANT_AT_DEADLINE;
    } else if (stake->was_let_through) {
        wait->outcome = GRANT_GAVE_WAY;
    } else if (wait->outcome == GRANT_SAFE) {
        regain_patience(wait);
    }
    return true;
}

enum grant banker_await(const struct loan *loan, const struct deadline *deadline)
{
    struct wait_for_grant wait = {.stake = loan->stake, .now_ns = clock_now_ns()};
    wait.since_ns = wait.now_ns;
    /* The epoch changes if a signal handler forks. */
    for (bool has_time = true; loan->epoch == fork_epoch();) {
        if (!stakes_lock())
            return atomic_exchange(&wait.stake->state, STAKE_GRANTED) == STAKE_GRANTED
                       ? wait.outcome
                       : GRANT_GAVE_WAY;
        uint64_t look_at_ns = 0;
        const bool is_over = decide(&wait, has_time, &look_at_ns);
        stakes_unlock();
        if (is_over)
            break;
        has_time = sleep_until(&wait, look_at_ns, deadline);
    }
    return wait.outcome;
}

bool banker_release(const void *lock, pid_t tid)
{
    const bool is_own = tid == thread_id();
    if ((is_own && own_stakes == 0) || !stakes_lock())
        return false;
    struct stake *const stake = stakes_find(tid, lock);
    const bool ends = stake && is_granted(stake) && --stake->holds == 0;
    if (ends) {
        const bool had_more = stake->sibling != stake;
        stakes_remove(stake);
        own_stakes -= is_own;
        FOR_EACH_STAKE (next)
            if (next->lock == lock && had_more)
                atomic_store_explicit(&next->needs_second_look, true, memory_order_relaxed);
        grant_all_safe(false);
    }
    stakes_unlock();
    return ends;
}

bool banker_is_still_safe(const struct loan *loan)
{
    /* The lock itself orders this after the store in banker_release(). */
    if (!loan->stake || loan->epoch != fork_epoch() ||
        !atomic_load_explicit(&loan->stake->needs_second_look, memory_order_relaxed) ||
        !stakes_lock())
        return true;
    /* Unless it has given way already. */
    const bool is_safe = loan->stake->was_let_through || !stakes_find_cycle(loan->stake);
    stakes_unlock();
    return is_safe;
}

struct claim_set banker_claims_on(const void *lock)
{
    struct claim_set claims = {0};
    if (own_stakes == 0 || !stakes_lock())
        return claims;
    const struct stake *const stake = stakes_find(thread_id(), lock);
    if (stake)
        claims = stake->claims;
    stakes_unlock();
    return claims;
}

void banker_close_claims(const struct claim_set *used, const void *taken)
{
    if (own_stakes == 0 || !stakes_lock())
        return;
    FOR_EACH_STAKE (stake)
        if (stake->tid == thread_id() && stake->lock != taken)
            stakes_close_claims(stake, used);
    grant_all_safe(false);
    stakes_unlock();
}

static bool is_held_back(pid_t tid)
{
    FOR_EACH_STAKE (stake)
        if (stake->tid == tid && !is_granted(stake))
            return true;
    return false;
}

void banker_note_wait(pid_t holder, uint64_t now_ns)
{
    if (own_stakes == 0 || !stakes_lock())
        return;
    if (holder == 0 || is_held_back(holder))
        FOR_EACH_STAKE (stake)
            if (stake->tid == thread_id())
                stake->stuck_since_ns = now_ns;
    stakes_unlock();
}

void banker_note_wait_over(void)
{
    if (own_stakes == 0 || !stakes_lock())
        return;
    FOR_EACH_STAKE (stake)
        if (stake->tid == thread_id()) {
            stake->stuck_since_ns = 0;
            if (stake->regard == DISREGARDED_WHILE_STUCK)
                stake->regard = REGARDED;
        }
    stakes_unlock();
}
