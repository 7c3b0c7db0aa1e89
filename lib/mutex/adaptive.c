/* The default mutex: a three-state futex whose waiters spin, with back-off, for as long as that has
 * been paying. A woken waiter spins too, and until it parks again no unlock makes a system call.
 * On many cores only a few waiters take part, and the others sit in the lobby.
 *
 * State: the lock word, and DOOR_CLAIMED.
 * Order: running threads go first, but a waiter that keeps losing claims the next turn. Others
 * honour a claim only for a moment, so a claimant that is stopped, or lost in a fork, strands
 * nobody. */
#include "lib/mutex/algorithm.h"
#include "lib/mutex/door.h"
#include "lib/mutex/word.h"
#include "lib/wait/lobby.h"
#include "lib/wait/until.h"

#include <errno.h>

/* A claimed turn idles the lock for one wake-up, so it takes several losses and a long wait to earn
 * one. Where each loss costs long, two are enough. */
#define STARVING_LOSSES 8
#define STARVING_NS MILLISECOND
#define STARVING_AT_TWO_LOSSES_NS (20 * MILLISECOND)
#define CLAIM_GRACE_NS MILLISECOND
/* A claimant sleeps apart, so that it can be woken alone. An unlock inside glibc does not reach it
 * there, so after this long it joins the crowd. Beside such a wait, waking them all costs little.
 */
#define APART_NS (10 * MILLISECOND)

struct waiter {
    struct mutex *mutex;
    const struct deadline *deadline;
    struct guest guest;
    enum word_state take_as;
    bool claimant;
    unsigned losses;
    uint64_t first_loss_ns;
};

static bool is_claimed(const struct mutex *mutex)
{
    return (door_read(mutex) & DOOR_CLAIMED) != 0;
}

static void drop_claim(struct mutex *mutex)
{
    atomic_fetch_and_explicit(&mutex->door, ~(DOOR_CLAIMED | DOOR_CLAIMANT_IN_CROWD),
                              memory_order_relaxed);
    notify(&mutex->door);
}

static bool is_starving(struct waiter *waiter)
{
    if (waiter->losses == 0)
        return false;
    const uint64_t now = clock_now_ns();
    if (waiter->losses == 1)
        waiter->first_loss_ns = now;
    return now - waiter->first_loss_ns >=
           (waiter->losses >= STARVING_LOSSES ? STARVING_NS : STARVING_AT_TWO_LOSSES_NS);
}

static void claim(struct waiter *waiter)
{
    const uint64_t door =
        atomic_fetch_or_explicit(&waiter->mutex->door, DOOR_CLAIMED, memory_order_relaxed);
    if ((door & DOOR_CLAIMED) == 0)
        waiter->claimant = true;
}

/* The word is free and claimed, and the unlock may have woken somebody else, such as us. */
static void make_way(struct mutex *mutex)
{
    notify(&mutex->word);
    if ((door_read(mutex) & DOOR_CLAIMANT_IN_CROWD) != 0)
        unpark(&mutex->word, FUTEX_EVERYONE);
    const struct deadline grace = deadline_after(CLAIM_GRACE_NS);
    struct until served = until_begin(WAIT_GATE, &mutex->door, &grace);
    while (is_claimed(mutex) && word_is_free(mutex))
        if (until_pause(&served) == ETIMEDOUT) {
            drop_claim(mutex);
            return;
        }
    until_met(&served);
}

/* One of a crowd leaves a claim to the others, unless the claimant may depend on its wake-up. */
static bool sits_out_claim(struct waiter *waiter)
{
    return waiter->take_as == WORD_HELD && lobby_sit(&waiter->guest, WAIT_MUTEX, waiter->deadline);
}

static bool take(struct waiter *waiter)
{
    struct mutex *const mutex = waiter->mutex;
    while (word_is_free(mutex) && !waiter->claimant && is_claimed(mutex))
        if (!sits_out_claim(waiter)) {
            make_way(mutex);
            break;
        }
    return word_is_free(mutex) && word_take(mutex, waiter->take_as);
}

static bool spin_for_word(struct waiter *waiter)
{
    bool (*const pause)(struct spin *) = waiter->claimant ? spin_again : spin_back_off;
    struct spin spin = spin_begin(WAIT_MUTEX, waiter->deadline);
    while (lobby_lets_spin(&waiter->guest, &spin) && pause(&spin))
        if (take(waiter)) {
            spin_won(&spin);
            return true;
        }
    return false;
}

static int park_in_crowd(struct waiter *waiter)
{
    const int result = word_sleep(waiter->mutex, &waiter->take_as, waiter->deadline);
    waiter->guest.was_woken |= result == 0;
    if (result == EAGAIN)
        lobby_sit(&waiter->guest, WAIT_MUTEX, waiter->deadline);
    return result == ETIMEDOUT || result == EINVAL ? result : 0;
}

static int park_as_claimant(struct waiter *waiter)
{
    struct mutex *const mutex = waiter->mutex;
    const struct deadline *const deadline = waiter->deadline;
    if (deadline_remaining_ns(deadline) > APART_NS) {
        const struct deadline timer = deadline_after(APART_NS);
        struct until release = until_begin_asleep(WAIT_MUTEX, &mutex->word, &timer);
        do
            if (!is_claimed(mutex) || !word_mark_contended(mutex))
                return 0;
        while (until_pause(&release) != ETIMEDOUT);
    }
    atomic_fetch_or_explicit(&mutex->door, DOOR_CLAIMED | DOOR_CLAIMANT_IN_CROWD,
                             memory_order_relaxed);
    /* With the fence in make_way()'s notify(): it sees the mark, or we see the free word. */
    atomic_thread_fence(memory_order_seq_cst);
    return word_park(mutex, &waiter->take_as, deadline);
}

static int contend(struct mutex *mutex, const struct deadline *deadline)
{
    struct waiter waiter = {
        .mutex = mutex, .deadline = deadline, .guest = {.object = mutex}, .take_as = WORD_HELD};
    /* A herd passes once, and would be called from the lobby only one by one. */
    waiter.guest.stands = waiter.guest.was_woken = wait_may_be_in_herd();
    int error = 0;
    while (!spin_for_word(&waiter) && !take(&waiter)) {
        if (is_starving(&waiter))
            claim(&waiter);
        waiter.losses++;
        error = waiter.claimant ? park_as_claimant(&waiter) : park_in_crowd(&waiter);
        if (error != 0 || take(&waiter))
            break;
    }
    if (waiter.claimant)
        drop_claim(mutex);
    /* The call is left to the unlock, since it would lengthen the hold. */
    if (lobby_leave(&waiter.guest) && !(error == 0 && word_mark_contended(mutex)))
        lobby_call(mutex);
    return error;
}

const struct mutex_algorithm mutex_adaptive = {.id = ID_mutex_adaptive, .contend = contend};
