#include "tests/explorer/witness.h"

#include "preload/observers/observers.h"
#include "tests/explorer/cases.h"

enum phase {
    RUNNING,
    ANNOUNCED,
    BLOCKED,
    UNBLOCKED
};

static struct testimony {
    struct {
        enum phase phase;
        bool releasing;
        unsigned acquisitions, failed_tries;
    } threads[MAX_THREADS];
    /* Of the scenario's one lock, as the events tell it. */
    int readers, writers;
} heard;

#define MINE (heard.threads[self()])

static enum interest start_witness(const struct settings *settings)
{
    (void)settings;
    heard = (struct testimony){0};
    atomic_init(observe_watchers_of(NULL), 0);
    return the_case.waiting->interest;
}

void witness_call_returned(unsigned acquisitions, unsigned failed_tries)
{
    REQUIRE(MINE.phase == RUNNING && !MINE.releasing, "events: a call returned without its end");
    REQUIRE(MINE.acquisitions == (observe_wants_acquisitions() ? acquisitions : 0) &&
                MINE.failed_tries == (observe_is_on() ? failed_tries : 0),
            "events: a call told of %u acquisitions and %u failed tries", MINE.acquisitions,
            MINE.failed_tries);
    MINE.acquisitions = MINE.failed_tries = 0;
}

static void advance(enum phase from, enum phase to)
{
    REQUIRE(MINE.phase == from, "events: the parts of a wait are out of order");
    MINE.phase = to;
}

static void wait_begin(struct observed_wait *wait)
{
    advance(RUNNING, ANNOUNCED);
    observe_watch(wait->call->object);
}

static void wait_blocks(struct observed_wait *wait)
{
    (void)wait;
    advance(ANNOUNCED, BLOCKED);
}

static void wait_unblocks(const struct observed_wait *wait, enum outcome outcome)
{
    (void)wait;
    REQUIRE(outcome != OUTCOME_FAILED, "events: a wait failed");
    advance(BLOCKED, UNBLOCKED);
}

static void wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns)
{
    (void)outcome;
    REQUIRE(wait->began_ns != 0 && ended_ns > wait->began_ns, "events: a wait was not timed");
    advance(UNBLOCKED, RUNNING);
    observe_unwatch(wait->call->object);
}

static bool is_lock(const struct call *call)
{
    return call->operation <= OPERATION_WRITE;
}

static bool is_nested(const struct call *call)
{
    return call->operation == OPERATION_MUTEX && mutex_is_nested(call->object);
}

static void acquired(const struct call *call, bool may_give_up)
{
    (void)may_give_up;
    advance(RUNNING, RUNNING);
    MINE.acquisitions++;
    if (!is_lock(call) || is_nested(call))
        return;
    REQUIRE(heard.writers == 0 && (call->operation == OPERATION_READ || heard.readers == 0),
            "events: a lock is acquired before its release was told");
    ++*(call->operation == OPERATION_READ ? &heard.readers : &heard.writers);
}

static void try_failed(const struct call *call)
{
    (void)call;
    MINE.failed_tries++;
}

void witness_note_unseen_unlock(void)
{
    heard.writers = 0;
}

static void release_begin(struct observed_release *release)
{
    const struct call *const call = release->call;
    REQUIRE(!MINE.releasing, "events: a release begins twice");
    MINE.releasing = true;
    if (observe_wants_acquisitions() && is_lock(call) && !is_nested(call))
        --*(call->operation == OPERATION_READ ? &heard.readers : &heard.writers);
    REQUIRE(heard.readers >= 0 && heard.writers >= 0, "events: a release of the wrong side");
}

static void release_end(struct observed_release *release)
{
    (void)release;
    REQUIRE(MINE.releasing, "events: a release ends that did not begin");
    MINE.releasing = false;
}

const struct observer witness[] = {{
                                       .start = start_witness,
                                       .wait_begin = wait_begin,
                                       .wait_blocks = wait_blocks,
                                       .wait_unblocks = wait_unblocks,
                                       .wait_end = wait_end,
                                       .try_failed = try_failed,
                                       .acquired = acquired,
                                       .release_begin = release_begin,
                                       .release_end = release_end,
                                   },
                                   {
                                       .start = start_explored_avoidance,
                                       .wait_begin = avoidance_wait_begin,
                                       .wait_end = avoidance_wait_end,
                                       .release_begin = avoidance_release_begin,
                                   }};
