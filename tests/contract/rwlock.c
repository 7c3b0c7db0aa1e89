/* An rwlock's results, and the read locks that no order may hold back. */
#include "suites.h"

enum {
    MANY = 300,
    WARM_UP_READS = 5000
};

static pthread_rwlock_t statics[] = {PTHREAD_RWLOCK_INITIALIZER,
                                     PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP};
static const struct timespec past;

static int give_back(int error, pthread_rwlock_t *rwlock)
{
    return error ? error : pthread_rwlock_unlock(rwlock);
}

static int try_read(void *rwlock)
{
    return give_back(pthread_rwlock_tryrdlock(rwlock), rwlock);
}

static int try_write(void *rwlock)
{
    return give_back(pthread_rwlock_trywrlock(rwlock), rwlock);
}

static int read_once(void *rwlock)
{
    return give_back(pthread_rwlock_rdlock(rwlock), rwlock);
}

static int write_once(void *rwlock)
{
    return give_back(pthread_rwlock_wrlock(rwlock), rwlock);
}

static int unlock(void *rwlock)
{
    return pthread_rwlock_unlock(rwlock);
}

/* A lock that has seen only readers may keep track of them in another way. */
static void make_read_mostly(pthread_rwlock_t *rwlock)
{
    OK(elsewhere(read_once, rwlock));
    for (int i = 0; i < WARM_UP_READS; i++)
        OK(read_once(rwlock));
}

START_TEST(static_rwlock_gives_glibcs_results)
{
    pthread_rwlock_t *rwlock = &statics[_i % 2];
    if (_i >= 2)
        make_read_mostly(rwlock);
    OK(pthread_rwlock_rdlock(rwlock));
    OK(elsewhere(try_read, rwlock));
    OK(elsewhere(read_once, rwlock));
    EXPECT_EQ(elsewhere(try_write, rwlock), EBUSY);
    EXPECT_EQ(try_write(rwlock), EBUSY);
    EXPECT_EQ(pthread_rwlock_timedwrlock(rwlock, &past), ETIMEDOUT);
    OK(elsewhere(try_read, rwlock));
    OK(pthread_rwlock_unlock(rwlock));

    OK(pthread_rwlock_wrlock(rwlock));
    EXPECT_EQ(pthread_rwlock_wrlock(rwlock), EDEADLK);
    EXPECT_EQ(pthread_rwlock_rdlock(rwlock), EDEADLK);
    EXPECT_EQ(pthread_rwlock_timedwrlock(rwlock, &past), EDEADLK);
    EXPECT_EQ(pthread_rwlock_timedrdlock(rwlock, &past), EDEADLK);
    EXPECT_EQ(try_read(rwlock), EBUSY);
    EXPECT_EQ(try_write(rwlock), EBUSY);
    EXPECT_EQ(elsewhere(try_read, rwlock), EBUSY);
    OK(pthread_rwlock_unlock(rwlock));
    OK(elsewhere(try_write, rwlock));
    OK(pthread_rwlock_destroy(rwlock));
}
END_TEST

START_TEST(reader_reads_again_past_a_waiting_writer)
{
    /* With other read locks held, which may overflow a thread's record of them. */
    static pthread_rwlock_t others[MANY];
    pthread_rwlock_t *rwlock = &statics[0];
    int held = _i == 1 ? MANY : 0;
    if (_i == 2)
        make_read_mostly(rwlock);
    for (int i = 0; i < held; i++)
        OK(pthread_rwlock_rdlock(&others[i]));
    OK(pthread_rwlock_rdlock(rwlock));
    struct task writer;
    task_block(&writer, write_once, rwlock);
    for (int i = 0; i < held; i++)
        OK(pthread_rwlock_unlock(&others[i]));

    OK(try_read(rwlock));
    OK(give_back(pthread_rwlock_timedrdlock(rwlock, &past), rwlock));
    for (int i = 0; i < MANY; i++)
        OK(pthread_rwlock_rdlock(rwlock));
    for (int i = 0; i < MANY; i++)
        OK(pthread_rwlock_unlock(rwlock));
    EXPECT(task_parks(&writer));
    OK(pthread_rwlock_unlock(rwlock));
    OK(task_finish(&writer));
}
END_TEST

/* No deadlock on glibc, so none under an order that holds readers back. */
START_TEST(reader_waits_for_another_reader_while_a_writer_waits)
{
    pthread_rwlock_t *rwlock = &statics[0];
    struct task writer;
    OK(pthread_rwlock_rdlock(rwlock));
    task_block(&writer, write_once, rwlock);
    OK(elsewhere(read_once, rwlock));
    OK(pthread_rwlock_unlock(rwlock));
    OK(task_finish(&writer));
}
END_TEST

static int write_briefly(void *rwlock)
{
    struct timespec deadline = deadline_in(CLOCK_REALTIME, 10L * MILLISECOND);
    return pthread_rwlock_timedwrlock(rwlock, &deadline);
}

START_TEST(writer_that_times_out_lets_the_readers_in)
{
    pthread_rwlock_t *rwlock = &statics[_i];
    struct task writer;
    struct task reader;
    OK(pthread_rwlock_rdlock(rwlock));
    task_start(&writer, write_briefly, rwlock);
    task_parks(&writer);
    task_start(&reader, read_once, rwlock);
    EXPECT_EQ(task_finish(&writer), ETIMEDOUT);
    OK(elsewhere(try_read, rwlock));
    OK(task_finish(&reader));
}
END_TEST

START_TEST(another_thread_releases_a_read_lock)
{
    pthread_rwlock_t *rwlock = &statics[0];
    if (_i)
        make_read_mostly(rwlock);
    OK(pthread_rwlock_rdlock(rwlock));
    OK(elsewhere(unlock, rwlock));
    OK(elsewhere(try_write, rwlock));
    OK(write_once(rwlock));
    OK(read_once(rwlock));
    OK(try_write(rwlock));
}
END_TEST

void add_rwlock_tests(void)
{
    add_loop(static_rwlock_gives_glibcs_results, ANYWHERE, 4);
    add_loop(reader_reads_again_past_a_waiting_writer, ANYWHERE, 3);
    add_test(reader_waits_for_another_reader_while_a_writer_waits, SLOW);
    add_loop(writer_that_times_out_lets_the_readers_in, ANYWHERE, 2);
    add_loop(another_thread_releases_a_read_lock, ANYWHERE, 2);
}
