/* Rare orders of events on an rwlock, mostly around a waiter that is stopped. */
#include "suites.h"

/* The stopped writer's futex call restarts on a state that looks just like the one it left. */
START_TEST(writer_that_was_passed_over_while_stopped_is_still_woken)
{
    struct stage *stage = stage_create(SCENE_WRITE_AFTER_WRITE, 2);
    struct task waiters[2];
    stage_close(stage);
    task_block(&waiters[0], stage_pass, stage);
    task_freeze(&waiters[0]);
    stage_open(stage);
    OK(pthread_rwlock_rdlock(&stage->rwlock));
    OK(pthread_rwlock_unlock(&stage->rwlock));

    stage_close(stage);
    task_block(&waiters[1], stage_pass, stage);
    task_thaw(&waiters[0]);
    nap(20 * MILLISECOND);
    stage_drain(stage, waiters);
}
END_TEST

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static int read_once(void *unused)
{
    (void)unused;
    OK(pthread_rwlock_rdlock(&rwlock));
    return pthread_rwlock_unlock(&rwlock);
}

static int write_once(void *unused)
{
    (void)unused;
    OK(pthread_rwlock_wrlock(&rwlock));
    return pthread_rwlock_unlock(&rwlock);
}

static int time_out_on_both_sides(void *unused)
{
    (void)unused;
    struct timespec soon = deadline_in(CLOCK_REALTIME, 5 * MILLISECOND);
    EXPECT_EQ(pthread_rwlock_timedrdlock(&rwlock, &soon), ETIMEDOUT);
    soon = deadline_in(CLOCK_REALTIME, 5 * MILLISECOND);
    EXPECT_EQ(pthread_rwlock_timedwrlock(&rwlock, &soon), ETIMEDOUT);
    return 0;
}

/* What those that timed out leave behind makes a free lock look like the one it fell asleep on. */
START_TEST(writer_stopped_behind_a_reader_does_not_sleep_on_a_free_lock)
{
    struct task writer;
    OK(pthread_rwlock_rdlock(&rwlock));
    task_block(&writer, write_once, NULL);
    task_freeze(&writer);
    OK(pthread_rwlock_unlock(&rwlock));
    OK(pthread_rwlock_wrlock(&rwlock));
    OK(elsewhere(time_out_on_both_sides, NULL));
    OK(pthread_rwlock_unlock(&rwlock));
    task_thaw(&writer);
    OK(task_finish(&writer));
}
END_TEST

START_TEST(reader_does_not_sleep_on_a_lock_that_is_held_for_reading)
{
    use_one_cpu();
    rwlock_init_as(&rwlock, PTHREAD_RWLOCK_PREFER_WRITER_NP);
    struct task first, writer, reader;
    OK(pthread_rwlock_wrlock(&rwlock));
    task_block(&first, write_once, NULL);
    task_block(&writer, write_once, NULL);
    task_block(&reader, read_once, NULL);
    task_never_preempts(&first);
    OK(pthread_rwlock_unlock(&rwlock));
    while (pthread_rwlock_tryrdlock(&rwlock) != 0)
        nap(MILLISECOND);
    OK(task_finish(&reader));
    OK(pthread_rwlock_unlock(&rwlock));
    OK(task_finish(&first));
    OK(task_finish(&writer));
}
END_TEST

START_TEST(try_does_not_take_a_waiting_writers_turn)
{
    struct task writer;
    OK(pthread_rwlock_rdlock(&rwlock));
    task_block(&writer, write_once, NULL);
    task_freeze(&writer);
    const long before = now_ns(CLOCK_MONOTONIC);
    OK(pthread_rwlock_unlock(&rwlock));
    /* Nor is a stopped writer's turn kept for ever. */
    while (pthread_rwlock_tryrdlock(&rwlock) != 0)
        nap(MILLISECOND);
    EXPECT(now_ns(CLOCK_MONOTONIC) - before >= 50 * MILLISECOND);
    OK(pthread_rwlock_unlock(&rwlock));
    task_thaw(&writer);
    OK(task_finish(&writer));
}
END_TEST

START_TEST(stopped_reader_does_not_strand_a_writer_while_others_read)
{
    struct task reader, writer;
    OK(pthread_rwlock_wrlock(&rwlock));
    task_block(&reader, read_once, NULL);
    task_freeze(&reader);
    task_block(&writer, write_once, NULL);
    OK(pthread_rwlock_unlock(&rwlock));
    while (!writer.done) {
        OK(read_once(NULL));
        nap(5 * MILLISECOND);
    }
    task_thaw(&reader);
    OK(task_finish(&reader));
    OK(task_finish(&writer));
}
END_TEST

static atomic_int stage_reached;

static int write_until_told(void *unused)
{
    (void)unused;
    OK(pthread_rwlock_wrlock(&rwlock));
    stage_reached = 1;
    await_value(&stage_reached, 2);
    return pthread_rwlock_unlock(&rwlock);
}

static int read_until_told(void *unused)
{
    (void)unused;
    OK(pthread_rwlock_rdlock(&rwlock));
    stage_reached = 3;
    await_value(&stage_reached, 4);
    return pthread_rwlock_unlock(&rwlock);
}

/* The first may be waiting for the second. They come during the write, or (1) before it. */
START_TEST(readers_that_waited_for_one_writer_get_in_together)
{
    struct task writer, next_writer, first, second;
    rwlock_init_as(&rwlock, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    OK(pthread_rwlock_rdlock(&rwlock));
    task_block(&writer, write_until_told, NULL);
    for (int before = 1; before >= 0; before--) {
        if (before == _i) {
            task_block(&first, read_until_told, NULL);
            task_block(&second, read_once, NULL);
            task_freeze(&second);
        }
        if (before) {
            OK(pthread_rwlock_unlock(&rwlock));
            await_value(&stage_reached, 1);
        }
    }
    stage_reached = 2;
    await_value(&stage_reached, 3);
    task_block(&next_writer, write_once, NULL);
    task_thaw(&second);
    OK(task_finish(&second));
    stage_reached = 4;
    OK(task_finish(&writer));
    OK(task_finish(&first));
    OK(task_finish(&next_writer));
}
END_TEST

/* The readers come once the lock is the writer's, but the writer is stopped. */
START_TEST(readers_that_waited_for_a_stopped_writer_get_in_together)
{
    struct task writer, first, second;
    rwlock_init_as(&rwlock, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    OK(pthread_rwlock_rdlock(&rwlock));
    task_block(&writer, write_once, NULL);
    task_freeze(&writer);
    task_block(&second, read_once, NULL);
    task_freeze(&second);
    OK(pthread_rwlock_unlock(&rwlock));
    task_start(&first, read_until_told, NULL);
    await_value(&stage_reached, 3);
    task_thaw(&writer);
    EXPECT(task_parks(&writer));
    task_thaw(&second);
    OK(task_finish(&second));
    stage_reached = 4;
    OK(task_finish(&first));
    OK(task_finish(&writer));
}
END_TEST

static int try_reading_in_real_time(void *unused)
{
    (void)unused;
    if (!use_realtime(1))
        return EPERM;
    int error = pthread_rwlock_tryrdlock(&rwlock);
    return error ? error : pthread_rwlock_unlock(&rwlock);
}

/* Where writers hold readers back, glibc takes no notice of priorities either. */
START_TEST(priority_does_not_get_a_reader_past_a_waiting_writer)
{
    struct task writer;
    rwlock_init_as(&rwlock, _i ? PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP
                               : PTHREAD_RWLOCK_PREFER_READER_NP);
    const enum order order = expected_row(RWLOCK)->order;
    const bool held_back = order == ORDER_OWN_PREFERENCE ? _i : order != ORDER_READERS_FIRST;
    OK(pthread_rwlock_rdlock(&rwlock));
    task_block(&writer, write_once, NULL);
    const int error = elsewhere(try_reading_in_real_time, NULL);
    if (error == EPERM)
        note_skip("SCHED_FIFO is not permitted");
    else
        EXPECT_EQ(error, held_back ? EBUSY : 0);
    OK(pthread_rwlock_unlock(&rwlock));
    OK(task_finish(&writer));
}
END_TEST

void add_rwlock_corner_tests(void)
{
    /* On glibc a reader that came before the write has to run during it, and under readers'
     * preference it does not wait. */
    const bool holds_back = !on_glibc(RWLOCK) && expected_row(RWLOCK)->order != ORDER_READERS_FIRST;
    add_loop(readers_that_waited_for_one_writer_get_in_together, ANYWHERE, holds_back ? 2 : 1);
    add_loop(priority_does_not_get_a_reader_past_a_waiting_writer, NATIVE, 2);
    if (holds_back)
        add_test(readers_that_waited_for_a_stopped_writer_get_in_together, ANYWHERE);
    if (!on_glibc(RWLOCK)) {
        add_test(writer_that_was_passed_over_while_stopped_is_still_woken, ANYWHERE);
        add_test(writer_stopped_behind_a_reader_does_not_sleep_on_a_free_lock, ANYWHERE);
        add_test(try_does_not_take_a_waiting_writers_turn, ANYWHERE);
    }
    if (on_default(RWLOCK)) {
        add_test(reader_does_not_sleep_on_a_lock_that_is_held_for_reading, ANYWHERE);
        add_test(stopped_reader_does_not_strand_a_writer_while_others_read, ANYWHERE);
    }
}
