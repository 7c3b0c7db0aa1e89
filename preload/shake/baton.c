#include "preload/shake/baton.h"

#include "compat/detectors/detector.h"
#include "compat/hash.h"
#include "compat/memory.h"
#include "preload/shake/journal.h"
#include "preload/shake/section.h"
#include "preload/shake/strategy.h"
#include "preload/shake/timers.h"

/* What they count for on the scheduler's clock: about what they take. */
#define DECISION_NS MICROSECOND
#define YIELD_NS (5 * MICROSECOND)

enum {
    /* After one to two times so many decisions a thread gives way, since it may be polling. */
    STREAK = 500,
    STRANDS_AT_ONCE = 64,
};

struct baton baton;

/* Never unmapped, so a joiner may keep a pointer. */
static struct strand *spare;

void baton_reset(void)
{
    baton = (struct baton){.is_in_child = true};
    spare = NULL;
}

/* Of a fixed length, a poller's streaks could all end while it holds the lock that it polls. */
static void begin_streak(const struct strand *thread)
{
    baton.streak_left = STREAK + (uint32_t)(hash_mix(thread->number, thread->decisions) % STREAK);
}

struct strand *baton_add_thread(const void *routine)
{
    if (spare == NULL) {
        struct strand *const fresh = memory_map(STRANDS_AT_ONCE * sizeof *fresh);
        if (fresh == NULL)
            return NULL;
        detector_ignore(fresh, STRANDS_AT_ONCE * sizeof *fresh);
        for (unsigned i = 0; i + 1 < STRANDS_AT_ONCE; i++)
            fresh[i].next = &fresh[i + 1];
        spare = fresh;
    }
    struct strand *const thread = spare;
    spare = thread->next;
    *thread = (struct strand){.number = baton.numbered++};
    struct strand **link = &baton.threads;
    while (*link != NULL)
        link = &(*link)->next;
    *link = thread;
    if (thread->number == 0)
        begin_streak(thread);
    strategy_admit(thread);
    journal_add_thread(thread, routine);
    return thread;
}

void baton_remove_thread(struct strand *thread)
{
    struct strand **link = &baton.threads;
    while (*link != thread)
        link = &(*link)->next;
    *link = thread->next;
    thread->state = STRAND_ENDED;
    thread->next = spare;
    spare = thread;
}

static bool is_due(const struct wait *wait)
{
    if (timers_remaining_ns(wait) != 0)
        return false;
    if (deadline_remaining_ns(wait->deadline) <= LONGEST_HOLD_UP_NS)
        return true;
    journal->doubts |= DOUBT_CLOCK;
    return false;
}

static enum offer offer_of(const struct strand *thread)
{
    if (thread->state != STRAND_WAITING)
        return thread->state == STRAND_READY || thread->state == STRAND_RUNNING ? OFFER_READY
                                                                                : OFFER_NONE;
    const struct wait *const wait = thread->wait;
    if ((wait->is_over != NULL && wait->is_over(wait)) ||
        (wait->is_cancellable && thread->is_cancelled))
        return OFFER_READY;
    if (wait->deadline == NULL)
        return wait->may_end_unwoken ? OFFER_UNWOKEN : OFFER_NONE;
    if (is_due(wait))
        return OFFER_READY;
    return timers_remaining_ns(wait) != 0 ? OFFER_TIMER : OFFER_NONE;
}

/* Sets the offers. Returns the first that is ready after thread `number`, going round. */
static struct strand *survey(uint32_t number)
{
    struct strand *first = NULL;
    struct strand *next = NULL;
    for (struct strand *thread = baton.threads; thread != NULL; thread = thread->next) {
        thread->offer = offer_of(thread);
        if (thread->offer == OFFER_READY && first == NULL)
            first = thread;
        if (thread->offer == OFFER_READY && next == NULL && thread->number > number)
            next = thread;
    }
    return next != NULL ? next : first;
}

/* No thread if nobody can run. */
static struct pick decide(struct strand *current, bool gives_way)
{
    struct strand *const next = survey(baton.occasion.thread);
    if (next == NULL)
        return (struct pick){0};
    struct decision decision = {baton.occasion, baton.threads, current, next, next, gives_way};
    if (current != NULL && current->state == STRAND_RUNNING && !gives_way)
        decision.usual = current;
    const struct pick pick = strategy_pick(&decision);
    if (pick.thread != decision.usual)
        journal_add_turn(&(struct turn){baton.occasion, pick.thread->number, pick.injection});
    return pick;
}

static void hand_to(struct pick pick)
{
    struct strand *const thread = pick.thread;
    struct wait *const wait = thread->state == STRAND_WAITING ? thread->wait : NULL;
    const bool times_out = wait != NULL && wait->deadline != NULL &&
                           pick.injection != INJECT_SPURIOUS &&
                           !(wait->is_over != NULL && wait->is_over(wait)) &&
                           !(wait->is_cancellable && thread->is_cancelled);
    if (wait != NULL)
        wait->injection = pick.injection;
    baton.excused_until_ns = 0;
    if (times_out && pick.injection == INJECT_NOTHING) {
        timers_skip_to(wait);
        baton.excused_until_ns = clock_now_ns() + deadline_remaining_ns(wait->deadline) + SECOND;
    }
    journal_add_switch(&(struct shake_switch){baton.position, thread->number,
                                              (uint8_t)pick.injection,
                                              times_out && wait->call != SHAKE_SLEEP});
    baton.holder = thread;
    begin_streak(thread);
    baton.progress++;
    thread->state = STRAND_RUNNING;
    /* Release: to the thread, which goes on without the lock. */
    atomic_store(&thread->has_baton, 1);
    kernel_wake(&thread->has_baton);
}

static void begin_decision(struct strand *thread, const struct stop *stop)
{
    thread->decisions += stop->place == 0;
    thread->object = stop->stance == SHAKE_AFTER ? NULL : stop->object;
    baton.occasion =
        (struct occasion){thread->number, thread->decisions, stop->place, stop->visit, stop->bytes};
    baton.progress++;
    baton.excused_until_ns = 0;
    /* A list of turns does not step where its seed did, and must come to the same time. */
    if (stop->place == 0) {
        journal->decisions++;
        timers_advance(stop->stance == SHAKE_GIVES_WAY ? YIELD_NS : DECISION_NS);
    }
}

static void leave(struct strand *self, const struct stop *stop, enum shake_stance stance)
{
    baton.position =
        journal_locate(self->number, stop->call, stance, stop->object, stop->instruction);
    const pid_t awaited = self->state == STRAND_WAITING ? self->wait->holder : 0;
    for (const struct strand *thread = baton.threads; awaited && thread; thread = thread->next)
        if (thread->tid == awaited || awaited == -1 - (pid_t)thread->number)
            baton.position.other = thread->number + 1;
    journal_add_stop(&baton.position);
    baton.holder = NULL;
    atomic_store(&self->has_baton, 0);
}

void baton_offer(struct strand *self, const struct stop *stop)
{
    begin_decision(self, stop);
    const bool ends_streak = stop->place == 0 && baton.streak_left-- == 0;
    if (ends_streak)
        begin_streak(self);
    const bool gives_way = stop->stance == SHAKE_GIVES_WAY || ends_streak;
    if (!strategy_considers(&baton.occasion) && !gives_way)
        return;
    const struct pick pick = decide(self, gives_way);
    if (pick.thread == self)
        return;
    self->state = STRAND_READY;
    leave(self, stop, gives_way ? SHAKE_GIVES_WAY : stop->stance);
    hand_to(pick);
}

void baton_raise_alarm(void)
{
    atomic_fetch_add(&baton.alarm, 1);
    kernel_wake(&baton.alarm);
}

void baton_give_up(struct strand *self, const struct stop *stop)
{
    begin_decision(self, stop);
    strategy_considers(&baton.occasion);
    leave(self, stop, stop->stance);
    const struct pick pick = decide(self->state == STRAND_WAITING ? self : NULL, false);
    if (pick.thread != NULL)
        hand_to(pick);
    else
        baton_raise_alarm();
}

void baton_take_away(enum shake_stance stance)
{
    struct strand *const thread = baton.holder;
    begin_decision(thread, &(struct stop){.stance = stance});
    journal->doubts |= stance == SHAKE_BLOCKS ? DOUBT_BLOCKED : DOUBT_COMPUTED;
    baton.position = (struct shake_position){.thread = thread->number, .stance = (uint8_t)stance};
    journal_add_stop(&baton.position);
    thread->state = STRAND_AWAY;
    baton.holder = NULL;
    baton_pick_up();
}

void baton_pick_up(void)
{
    const struct pick pick = baton.holder == NULL ? decide(NULL, false) : (struct pick){0};
    if (pick.thread != NULL)
        hand_to(pick);
}

bool baton_is_wanted(void)
{
    for (const struct strand *thread = baton.threads; thread != NULL; thread = thread->next)
        if (thread != baton.holder && offer_of(thread) == OFFER_READY)
            return true;
    return false;
}
