/* What holds for any blocked thread: whose code it waits in, errno, signals, and start-up. */
#include "suites.h"

#include <signal.h>
#include <sys/prctl.h>

START_TEST(waits_in_the_chosen_implementation)
{
    struct stage *stage = stage_create(_i, FEW);
    struct task waiters[FEW];
    stage_fill(stage, waiters);
    for (int i = 0; i < FEW; i++)
        expect_in_module(task_parked_at(&waiters[i]),
                         on_glibc(scenes[_i].family) ? "libc.so" : "liblockshim");
    stage_drain(stage, waiters);
}
END_TEST

START_TEST(handlers_run_and_the_wait_goes_on_with_errno_intact)
{
    struct stage *stage = stage_create(_i, 2);
    struct task waiters[2];
    stage_fill(stage, waiters);
    for (int i = 0; i < 2; i++) {
        task_interrupt(&waiters[i], _i == SCENE_SEM ? SA_RESTART : 0);
        EXPECT(task_parks(&waiters[i]));
    }
    errno = ERRNO_MARK;
    stage_open(stage);
    EXPECT_EQ(errno, ERRNO_MARK);
    for (int i = 0; i < 2; i++) {
        OK(task_finish(&waiters[i]));
        EXPECT_EQ(waiters[i].errno_after, ERRNO_MARK);
    }
}
END_TEST

START_TEST(waiter_stopped_in_a_handler_strands_nobody)
{
    for (int stopped = 0; stopped < 2; stopped++) {
        struct stage *stage = stage_create(_i, 2);
        struct task waiters[2];
        stage_fill(stage, waiters);
        task_freeze(&waiters[stopped]);
        stage_open(stage);
        OK(task_finish(&waiters[1 - stopped]));
        if (_i != SCENE_BARRIER)
            OK(stage_pass(stage));
        task_thaw(&waiters[stopped]);
        OK(task_finish(&waiters[stopped]));
    }
}
END_TEST

static int pass_without_the_counter(void *stage)
{
    /* Only x86 has it. Elsewhere this is one more ordinary wait. */
    prctl(PR_SET_TSC, PR_TSC_SIGSEGV);
    return stage_pass(stage);
}

START_TEST(a_thread_without_its_time_stamp_counter_can_wait)
{
    struct stage *stage = stage_create(_i, 1);
    struct task waiter;
    stage_close(stage);
    task_block(&waiter, pass_without_the_counter, stage);
    stage_open(stage);
    OK(task_finish(&waiter));
}
END_TEST

START_TEST(works_from_before_constructors_until_after_destructors)
{
    expect_clean_exit(start_program("startup", _i, _i == SCENE_MUTEX, true));
}
END_TEST

void add_waiting_tests(enum family family)
{
    add_scenes(waits_in_the_chosen_implementation, NATIVE, family);
    add_scenes(handlers_run_and_the_wait_goes_on_with_errno_intact, ANYWHERE, family);
    add_scenes(a_thread_without_its_time_stamp_counter_can_wait, NATIVE, family);
    add_scenes(works_from_before_constructors_until_after_destructors, NATIVE, family);
    /* glibc hands an rwlock to its first waiting writer, stopped or not. */
    if (on_glibc(family) ? family != RWLOCK : on_default(family) || family == BARRIER)
        add_scenes(waiter_stopped_in_a_handler_strands_nobody, ANYWHERE, family);
}
