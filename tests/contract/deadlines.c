/* The timed and clock variants of every wait. */
#include "suites.h"

#include <limits.h>
#include <signal.h>

static const clockid_t clocks[] = {CLOCK_OF_TIMED_CALL, CLOCK_REALTIME, CLOCK_MONOTONIC};

struct attempt {
    struct stage *stage;
    clockid_t clock;
    struct timespec deadline;
};

static clockid_t real_clock(clockid_t clock)
{
    return clock == CLOCK_OF_TIMED_CALL ? CLOCK_REALTIME : clock;
}

static struct attempt attempt_for(struct stage *stage, clockid_t clock, long nanoseconds)
{
    return (struct attempt){stage, clock, deadline_in(real_clock(clock), nanoseconds)};
}

static int make_attempt(void *argument)
{
    struct attempt *attempt = argument;
    struct stage *stage = attempt->stage;
    int error = stage->scene->pass(stage, attempt->clock, &attempt->deadline);
    if (stage->scene->family != SEM)
        EXPECT_EQ(errno, ERRNO_MARK);
    return error;
}

static int result_of(struct stage *stage, clockid_t clock, time_t seconds, long nanoseconds)
{
    return elsewhere(make_attempt, &(struct attempt){stage, clock, {seconds, nanoseconds}});
}

START_TEST(times_out_no_sooner_than_the_deadline_on_its_clock)
{
    struct stage *stage = stage_create(_i, 1);
    stage_close(stage);
    for (int i = 0; i < COUNT(clocks); i++) {
        struct attempt attempt = attempt_for(stage, clocks[i], 3L * MILLISECOND);
        EXPECT_EQ(elsewhere(make_attempt, &attempt), ETIMEDOUT);
        EXPECT(now_ns(real_clock(clocks[i])) >=
               attempt.deadline.tv_sec * SECOND + attempt.deadline.tv_nsec);
    }
    stage_open(stage);
    OK(stage_pass(stage));
    stage_destroy(stage);
}
END_TEST

START_TEST(timed_wait_succeeds_when_released)
{
    struct stage *stage = stage_create(_i, COUNT(clocks));
    struct attempt attempts[COUNT(clocks)];
    struct task waiters[COUNT(clocks)];
    stage_close(stage);
    for (int i = 0; i < COUNT(clocks); i++) {
        attempts[i] = attempt_for(stage, clocks[i], 1000L * SECOND);
        /* "For ever", which overflows a count of nanoseconds. */
        if (clocks[i] == CLOCK_REALTIME)
            attempts[i].deadline.tv_sec = LONG_MAX;
        task_block(&waiters[i], make_attempt, &attempts[i]);
    }
    if (_i != SCENE_SEM) {
        task_interrupt(&waiters[0], 0);
        EXPECT(task_parks(&waiters[0]));
    }
    stage_drain(stage, waiters);
}
END_TEST

START_TEST(odd_deadlines_on_a_closed_stage)
{
    struct stage *stage = stage_create(_i, 1);
    stage_close(stage);
    for (int i = 0; i < COUNT(clocks); i++) {
        EXPECT_EQ(result_of(stage, clocks[i], 0, 0), ETIMEDOUT);
        EXPECT_EQ(result_of(stage, clocks[i], -1, 0), ETIMEDOUT);
        EXPECT_EQ(result_of(stage, clocks[i], 1, -1), EINVAL);
        EXPECT_EQ(result_of(stage, clocks[i], INT_MAX, SECOND), EINVAL);
    }
    EXPECT_EQ(result_of(stage, CLOCK_PROCESS_CPUTIME_ID, 0, 0), EINVAL);
    EXPECT_EQ(result_of(stage, CLOCK_BOOTTIME, 0, 0), EINVAL);
    stage_open(stage);
    stage_destroy(stage);
}
END_TEST

START_TEST(odd_deadlines_on_an_open_stage)
{
    struct stage *stage = stage_create(_i, 1);
    for (int i = 0; i < COUNT(clocks); i++) {
        OK(result_of(stage, clocks[i], 0, 0));
        /* Only a mutex looks at the deadline no sooner than it has to wait. */
        EXPECT_EQ(result_of(stage, clocks[i], 0, -1), _i == SCENE_MUTEX ? 0 : EINVAL);
    }
    EXPECT_EQ(result_of(stage, CLOCK_BOOTTIME, 0, 0), EINVAL);
    stage_destroy(stage);
}
END_TEST

START_TEST(time_out_among_waiters_leaves_nothing_behind)
{
    struct stage *stage = stage_create(_i, 2);
    struct task waiters[2];
    struct task quitters[2];
    struct attempt attempts[2];
    stage_close(stage);
    for (int i = 0; i < 2; i++) {
        attempts[i] = attempt_for(stage, CLOCK_MONOTONIC, 5L * MILLISECOND);
        task_start(&quitters[i], make_attempt, &attempts[i]);
        task_parks(&quitters[i]);
        task_block(&waiters[i], stage_pass, stage);
    }
    for (int i = 0; i < 2; i++)
        EXPECT_EQ(task_finish(&quitters[i]), ETIMEDOUT);
    stage_drain(stage, waiters);
    OK(result_of(stage, CLOCK_MONOTONIC, 0, 0));
    stage_destroy(stage);
}
END_TEST

void add_deadline_tests(enum family family)
{
    if (family == BARRIER)
        return;
    add_scenes(times_out_no_sooner_than_the_deadline_on_its_clock, ANYWHERE, family);
    add_scenes(timed_wait_succeeds_when_released, ANYWHERE, family);
    add_scenes(odd_deadlines_on_a_closed_stage, ANYWHERE, family);
    add_scenes(time_out_among_waiters_leaves_nothing_behind, ANYWHERE, family);
    if (family != COND)
        add_scenes(odd_deadlines_on_an_open_stage, ANYWHERE, family);
}
