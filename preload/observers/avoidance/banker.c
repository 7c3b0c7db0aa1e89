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
    bool gave_way;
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

static void grant_all_safe(void)
{
    FOR_EACH_STAKE (stake)
        if (!is_granted(stake) && !stakes_find_cycle(stake)) {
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
    if (is_granted(stake)) {
        wait->gave_way = true;
        if (*quarterings < MOST_QUARTERINGS)
            ++*quarterings;
    }
    grant_all_safe();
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

enum grant banker_await(const struct loan *loan, const struct deadline *deadline)
{
    struct stake *const stake = loan->stake;
    struct wait_for_grant wait = {.stake = stake, .now_ns = clock_now_ns()};
    wait.since_ns = wait.now_ns;
    for (bool has_time = true;;) {
        if (loan->epoch != fork_epoch()) /* a signal handler has forked */
            return GRANT_SAFE;
        if (!stakes_lock()) {
            const bool was_safe = atomic_exchange(&stake->state, STAKE_GRANTED) == STAKE_GRANTED;
            return was_safe && !wait.gave_way ? GRANT_SAFE : GRANT_GAVE_WAY;
        }
        wait.patience = &patiences[claim_set_next(&stake->claims, 0)];
        const uint64_t look_at_ns = is_granted(stake) ? 0 : look(&wait);
        const bool is_late = !is_granted(stake) && !has_time;
        if (is_late)
            grant(stake);
        const bool is_over = is_granted(stake);
        if (is_over && !wait.gave_way && !is_late)
            regain_patience(&wait);
        stakes_unlock();
        if (is_over)
            return is_late ? GRANT_AT_DEADLINE : wait.gave_way ? GRANT_GAVE_WAY : GRANT_SAFE;
        has_time = sleep_until(&wait, look_at_ns, deadline);
    }
}

bool banker_release(const void *lock, pid_t tid)
{
    const bool is_own = tid == thread_id();
    if ((is_own && own_stakes == 0) || !stakes_lock())
        return false;
    struct stake *const stake = stakes_find(tid, lock);
    const bool ends = stake && is_granted(stake) && --stake->holds == 0;
    if (ends) {
        stakes_remove(stake);
        own_stakes -= is_own;
        grant_all_safe();
    }
    stakes_unlock();
    return ends;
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
    grant_all_safe();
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
