/* A barrier knows a count, and nothing about which threads come. */
#include "suites.h"

#include <limits.h>

static const int counts[] = {1, 2, 3, 4, 7, 8, 13, 33};
enum {
    MOST_THREADS = 3 * 33
};

static pthread_barrier_t barrier;
static atomic_int arrivals;
static atomic_int departures;
static atomic_int serials;
static int count;

static int arrive(void *unused)
{
    (void)unused;
    arrivals++;
    int result = pthread_barrier_wait(&barrier);
    int departed = ++departures;
    EXPECT(departed <= arrivals / count * count);
    if (result != PTHREAD_BARRIER_SERIAL_THREAD)
        return result;
    serials++;
    return 0;
}

static void arrive_together(int threads)
{
    struct task tasks[MOST_THREADS];
    for (int i = 0; i < threads; i++)
        task_start(&tasks[i], arrive, NULL);
    for (int i = 0; i < threads; i++)
        OK(task_finish(&tasks[i]));
}

START_TEST(impossible_counts_are_refused)
{
    EXPECT_EQ(pthread_barrier_init(&barrier, NULL, 0), EINVAL);
    EXPECT_EQ(pthread_barrier_init(&barrier, NULL, UINT_MAX), EINVAL);
    OK(pthread_barrier_init(&barrier, NULL, INT_MAX - 1));
    OK(pthread_barrier_destroy(&barrier));
}
END_TEST

START_TEST(each_round_has_new_threads_and_one_serial)
{
    count = counts[_i];
    OK(pthread_barrier_init(&barrier, NULL, count));
    for (int round = 1; round <= 3; round++) {
        arrive_together(count);
        EXPECT_EQ(serials, round);
    }
    OK(pthread_barrier_destroy(&barrier));
}
END_TEST

START_TEST(more_threads_than_the_count_leave_in_whole_rounds)
{
    count = counts[_i];
    OK(pthread_barrier_init(&barrier, NULL, count));
    arrive_together(3 * count);
    EXPECT_EQ(serials, 3);
    OK(pthread_barrier_destroy(&barrier));
}
END_TEST

static atomic_int tickets;

static int arrive_while_tickets_last(void *unused)
{
    while (tickets-- > 0)
        OK(arrive(unused));
    return 0;
}

START_TEST(rounds_overlap_among_a_surplus_of_threads)
{
    enum {
        ROUNDS = 100,
        THREADS = 8
    };
    struct task tasks[THREADS];
    count = 2 + _i;
    tickets = ROUNDS * count;
    OK(pthread_barrier_init(&barrier, NULL, count));
    for (int i = 0; i < THREADS; i++)
        task_start(&tasks[i], arrive_while_tickets_last, NULL);
    for (int i = 0; i < THREADS; i++)
        OK(task_finish(&tasks[i]));
    EXPECT_EQ(serials, ROUNDS);
    OK(pthread_barrier_destroy(&barrier));
}
END_TEST

void add_barrier_tests(void)
{
    add_test(impossible_counts_are_refused, ANYWHERE);
    add_loop(each_round_has_new_threads_and_one_serial, ANYWHERE, COUNT(counts));
    add_loop(more_threads_than_the_count_leave_in_whole_rounds, ANYWHERE, COUNT(counts));
    add_loop(rounds_overlap_among_a_surplus_of_threads, ANYWHERE, 2);
}
