/* The fields of glibc's public structs that keep their meaning, for programs that assert on them.
 */
#include "suites.h"

#include <unistd.h>

static pthread_mutex_t mutex;

static void expect_mutex(pid_t owner, unsigned count, unsigned users)
{
    EXPECT_EQ(mutex.__data.__lock != 0, owner != 0);
    EXPECT_EQ(mutex.__data.__owner, owner);
    EXPECT_EQ(mutex.__data.__count, count);
    EXPECT_EQ(mutex.__data.__nusers, users);
}

static unsigned count_for(unsigned depth)
{
    return (mutex.__data.__kind & 3) == PTHREAD_MUTEX_RECURSIVE ? depth : 0;
}

static int hold_and_look(void *unused)
{
    (void)unused;
    OK(pthread_mutex_lock(&mutex));
    expect_mutex(gettid(), count_for(1), 1);
    return pthread_mutex_unlock(&mutex);
}

START_TEST(mutex_fields_are_glibcs)
{
    mutex_init_as(&mutex, mutex_types[_i]);
    const int kind = mutex.__data.__kind;
    EXPECT_EQ(kind & 3, mutex_types[_i]);
    expect_mutex(0, 0, 0);
    OK(hold_and_look(NULL));
    expect_mutex(0, 0, 0);

    OK(pthread_mutex_trylock(&mutex));
    if (count_for(1) != 0) {
        OK(pthread_mutex_lock(&mutex));
        expect_mutex(gettid(), 2, 1);
        OK(pthread_mutex_unlock(&mutex));
    }
    struct task waiter;
    task_block(&waiter, hold_and_look, NULL);
    expect_mutex(gettid(), count_for(1), 1);
    OK(pthread_mutex_unlock(&mutex));
    OK(task_finish(&waiter));
    expect_mutex(0, 0, 0);
    EXPECT_EQ(mutex.__data.__kind, kind);
}
END_TEST

START_TEST(waiter_counts_as_a_user_of_its_mutex)
{
    struct stage *stage = stage_create(SCENE_COND, FEW);
    struct task waiters[FEW];
    stage_fill(stage, waiters);
    EXPECT_EQ(stage->mutex.__data.__owner, 0);
    EXPECT_EQ(stage->mutex.__data.__nusers, FEW);
    stage_drain(stage, waiters);
    EXPECT_EQ(stage->mutex.__data.__nusers, 0);
}
END_TEST

static pthread_rwlock_t rwlock;

static void expect_rwlock(pid_t writer, int kind)
{
    EXPECT_EQ(rwlock.__data.__cur_writer, writer);
    EXPECT_EQ(rwlock.__data.__flags, kind);
    EXPECT_EQ(rwlock.__data.__shared, 0);
}

static int write_and_look(void *kind)
{
    OK(pthread_rwlock_wrlock(&rwlock));
    expect_rwlock(gettid(), *(const int *)kind);
    return pthread_rwlock_unlock(&rwlock);
}

START_TEST(rwlock_fields_are_glibcs)
{
    int kind = _i;
    rwlock_init_as(&rwlock, kind);
    OK(write_and_look(&kind));
    for (int i = 0; i < 1000; i++) {
        OK(pthread_rwlock_rdlock(&rwlock));
        expect_rwlock(0, kind);
        if (on_glibc(RWLOCK))
            EXPECT_EQ(rwlock.__data.__readers >> 3, 1);
        OK(pthread_rwlock_unlock(&rwlock));
    }
    struct task writer;
    OK(pthread_rwlock_rdlock(&rwlock));
    task_block(&writer, write_and_look, &kind);
    expect_rwlock(0, kind);
    OK(pthread_rwlock_unlock(&rwlock));
    OK(task_finish(&writer));
    expect_rwlock(0, kind);
}
END_TEST

void add_field_tests(enum family family)
{
    if (family == MUTEX)
        add_loop(mutex_fields_are_glibcs, NATIVE, MUTEX_TYPES);
    if (family == COND)
        add_test(waiter_counts_as_a_user_of_its_mutex, NATIVE);
    if (family == RWLOCK)
        add_loop(rwlock_fields_are_glibcs, NATIVE,
                 PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP + 1);
}
