/* A semaphore's results, and its dealings with signals. */
#include "suites.h"

#include <limits.h>
#include <signal.h>

static sem_t sem;

static int value(void)
{
    int result;
    OK(sem_getvalue(&sem, &result));
    return result;
}

static int wait_untimed(void *unused)
{
    (void)unused;
    return error_of(sem_wait(&sem));
}

static int wait_timed(void *unused)
{
    (void)unused;
    struct timespec deadline = deadline_in(CLOCK_REALTIME, 1000L * SECOND);
    return error_of(sem_timedwait(&sem, &deadline));
}

START_TEST(sem_gives_glibcs_results)
{
    EXPECT_EQ(error_of(sem_init(&sem, 0, SEM_VALUE_MAX + 1U)), EINVAL);
    OK(sem_init(&sem, 0, SEM_VALUE_MAX));
    EXPECT_EQ(error_of(sem_post(&sem)), EOVERFLOW);
    EXPECT_EQ(value(), SEM_VALUE_MAX);
    OK(sem_wait(&sem));
    OK(sem_post(&sem));
    OK(sem_destroy(&sem));

    OK(sem_init(&sem, 0, 2));
    OK(sem_trywait(&sem));
    EXPECT_EQ(value(), 1);
    OK(sem_wait(&sem));
    EXPECT_EQ(sem_trywait(&sem), -1);
    EXPECT_EQ(errno, EAGAIN);
    EXPECT_EQ(value(), 0);
}
END_TEST

START_TEST(each_post_wakes_another_waiter)
{
    struct task waiters[FEW];
    OK(sem_init(&sem, 0, 0));
    for (int i = 0; i < FEW; i++)
        task_block(&waiters[i], wait_untimed, NULL);
    EXPECT_EQ(value(), 0);
    for (int i = 0; i < FEW + 1; i++)
        OK(sem_post(&sem));
    for (int i = 0; i < FEW; i++)
        OK(task_finish(&waiters[i]));
    EXPECT_EQ(value(), 1);
}
END_TEST

START_TEST(handler_interrupts_the_wait)
{
    /* SA_RESTART restarts only a wait without a deadline. */
    static const struct {
        task_call *call;
        int flags;
    } cases[] = {{wait_untimed, 0}, {wait_timed, 0}, {wait_timed, SA_RESTART}};
    OK(sem_init(&sem, 0, 0));
    for (int i = 0; i < COUNT(cases); i++) {
        struct task interrupted;
        struct task other;
        task_block(&interrupted, cases[i].call, NULL);
        task_block(&other, wait_untimed, NULL);
        task_interrupt(&interrupted, cases[i].flags);
        EXPECT_EQ(task_finish(&interrupted), EINTR);
        OK(sem_post(&sem));
        OK(task_finish(&other));
        EXPECT_EQ(value(), 0);
    }
}
END_TEST

static atomic_int handler_posts;
static atomic_bool stop;

static void post_in_handler(int number)
{
    (void)number;
    OK(sem_post(&sem));
    handler_posts++;
}

static void install_posting_handler(void)
{
    struct sigaction action = {.sa_handler = post_in_handler, .sa_flags = SA_RESTART};
    OK(sem_init(&sem, 0, 0));
    OK(sigaction(SIGUSR2, &action, NULL));
}

START_TEST(handler_posts_to_its_own_waiting_thread)
{
    struct task waiter;
    install_posting_handler();
    task_block(&waiter, wait_untimed, NULL);
    OK(pthread_kill(waiter.thread, SIGUSR2));
    OK(task_finish(&waiter));
}
END_TEST

static int post_and_wait(void *unused)
{
    while (!stop) {
        OK(sem_post(&sem));
        OK(wait_untimed(unused));
    }
    return 0;
}

static int consume(void *consumed)
{
    for (; !stop; ++*(int *)consumed)
        OK(wait_untimed(NULL));
    return 0;
}

/* The consumer keeps the value near zero, so that handlers land inside the slow paths too. */
START_TEST(handler_posts_in_the_middle_of_any_call)
{
    struct task tasks[2];
    int consumed = 0;
    install_posting_handler();
    task_start(&tasks[0], post_and_wait, NULL);
    task_start(&tasks[1], consume, &consumed);
    long end = now_ns(CLOCK_MONOTONIC) + 40L * MILLISECOND;
    for (int sent = 1; sent < 10 || now_ns(CLOCK_MONOTONIC) < end; sent++) {
        OK(pthread_kill(tasks[sent % 2].thread, SIGUSR2));
        await_value(&handler_posts, sent);
    }
    stop = true;
    for (int i = 0; i < 2; i++)
        OK(sem_post(&sem));
    for (int i = 0; i < 2; i++)
        OK(task_finish(&tasks[i]));
    EXPECT_EQ(value(), handler_posts + 2 - consumed);
}
END_TEST

void add_sem_tests(void)
{
    add_test(sem_gives_glibcs_results, ANYWHERE);
    add_test(each_post_wakes_another_waiter, ANYWHERE);
    add_test(handler_interrupts_the_wait, ANYWHERE);
    add_test(handler_posts_to_its_own_waiting_thread, ANYWHERE);
    add_test(handler_posts_in_the_middle_of_any_call, ANYWHERE);
}
