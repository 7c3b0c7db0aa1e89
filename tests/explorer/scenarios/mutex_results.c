/* What each kind of mutex returns and records, call by call. */
#include "lib/mutex/mutex.h"
#include "tests/explorer/cases.h"

#include <errno.h>

static struct mutex *mutex;

/* The variant is the kind. */
static uint32_t kind(void)
{
    return (uint32_t)the_case.scenario->variant;
}

static void expect_holder(pid_t owner, uint32_t depth)
{
    EXPECT(mutex->owner == owner && mutex->users == (owner != 0));
    EXPECT((mutex->word != WORD_FREE) == (owner != 0));
    EXPECT(mutex->depth == (kind() == PTHREAD_MUTEX_RECURSIVE ? depth : 0));
}

static void meddle(void)
{
    EXPECT(mutex_try(mutex) == EBUSY && mutex_attempt(mutex) == EBUSY);
    EXPECT(!mutex_take_of_kind(mutex, kind(), false) && !mutex_release_of_kind(mutex, kind()));
    if (kind() == PTHREAD_MUTEX_RECURSIVE || kind() == PTHREAD_MUTEX_ERRORCHECK)
        EXPECT(mutex_unlock(mutex) == EPERM);
}

static void relock_recursive(void)
{
    EXPECT(mutex_try(mutex) == 0 && mutex_attempt(mutex) == 0);
    EXPECT(mutex_take_of_kind(mutex, kind(), false));
    expect_holder(thread_id(), 4);
    mutex->depth = UINT32_MAX;
    EXPECT(mutex_attempt(mutex) == EAGAIN && !mutex_take_of_kind(mutex, kind(), false));
    mutex->depth = 3;
    EXPECT(mutex_unlock(mutex) == 0 && mutex_release_of_kind(mutex, kind()));
}

static void relock_in_vain(void)
{
    EXPECT(mutex_try(mutex) == EBUSY && !mutex_take_of_kind(mutex, kind(), thread_is_alone()));
    EXPECT(mutex_attempt(mutex) == (kind() == PTHREAD_MUTEX_ERRORCHECK ? EDEADLK : EBUSY));
}

static void kinds(void)
{
    set_quiet(true);
    mutex = mutex_new(kind());
    for (int way = 0; way < 4; way++) {
        EXPECT(way == 0   ? mutex_take_of_kind(mutex, kind(), true)
               : way == 1 ? mutex_attempt(mutex) == 0
               : way == 2 ? mutex_try(mutex) == 0
                          : mutex_wait(mutex, default_mutex(), NULL) == 0);
        expect_holder(thread_id(), 1);
        if (kind() == PTHREAD_MUTEX_RECURSIVE)
            relock_recursive();
        else
            relock_in_vain();
        if (way != 0) {
            start(meddle);
            join_all();
        }
        expect_holder(thread_id(), 1);
        EXPECT(way % 2 == 0 ? mutex_unlock(mutex) == 0 : mutex_release_of_kind(mutex, kind()));
        expect_holder(0, 0);
    }
    EXPECT(futex_call_count() == 0);
    if (kind() == PTHREAD_MUTEX_ERRORCHECK) {
        EXPECT(mutex_unlock(mutex) == EPERM);
        mutex->owner = thread_id();
        EXPECT(mutex_unlock(mutex) == EPERM);
    }
}

/* The quick calls leave alone what is glibc's, and a mutex that others are waiting for. */
static void refusals(void)
{
    set_quiet(true);
    mutex = mutex_new(MUTEX_KIND_ROBUST);
    EXPECT(!mutex_take_of_kind(mutex, MUTEX_KIND_ROBUST, false));
    mutex->owner = thread_id();
    EXPECT(!mutex_release_of_kind(mutex, MUTEX_KIND_ROBUST));

    mutex = mutex_new(PTHREAD_MUTEX_ERRORCHECK);
    mutex->door = DOOR_CLAIMED;
    EXPECT(!mutex_take_of_kind(mutex, PTHREAD_MUTEX_ERRORCHECK, false));
    EXPECT(mutex_attempt(mutex) == EBUSY && mutex_try(mutex) == 0);
}

static void invalid_deadline(void)
{
    const struct deadline invalid = {CLOCK_REALTIME, {.tv_sec = 2, .tv_nsec = SECOND}};
    mutex = mutex_new(PTHREAD_MUTEX_NORMAL);
    EXPECT(mutex_try(mutex) == 0);
    EXPECT(mutex_wait(mutex, the_case.row->mutex, &invalid) == EINVAL);
}

static void marks(void)
{
    set_quiet(true);
    mutex = mutex_new(PTHREAD_MUTEX_NORMAL);
    mutex->door = ~DOOR_MARK_MASK;
    EXPECT(door_replace_mark(mutex, 0, 5) && !door_replace_mark(mutex, 0, 6));
    EXPECT(door_replace_mark(mutex, 5, 2) && door_mark(mutex) == 2);
    EXPECT(door_replace_mark(mutex, 2, UINT8_MAX) && door_mark(mutex) == UINT8_MAX);
    EXPECT((mutex->door | DOOR_MARK_MASK) == UINT64_MAX);
}

const struct scenario mutex_result_scenarios[] = {
    {"kind-normal", kinds, for_one_case, PTHREAD_MUTEX_NORMAL, SMALL},
    {"kind-recursive", kinds, for_one_case, PTHREAD_MUTEX_RECURSIVE, SMALL},
    {"kind-errorcheck", kinds, for_one_case, PTHREAD_MUTEX_ERRORCHECK, SMALL},
    {"kind-adaptive", kinds, for_one_case, PTHREAD_MUTEX_ADAPTIVE_NP, SMALL},
    {"refusals", refusals, for_one_case, 0, SMALL},
    {"invalid-deadline", invalid_deadline, for_parking, 0, SMALL},
    {"marks", marks, for_one_case, 0, SMALL},
    {0},
};
