/* Each also expects the result that glibc gives. */
#include "tests/checks/scenes.h"

static void unlock_first(void)
{
    unlock(&first);
}

SCENE(foreign_unlock)
{
    for (int i = 0; i < 3; i++) {
        lock(&first);
        in_a_thread(unlock_first);
    }
}

static void fail_to_unlock_first(void)
{
    EXPECT(pthread_mutex_unlock(&first) == EPERM);
}

SCENE(refused_unlock)
{
    make_mutex(&first, PTHREAD_MUTEX_RECURSIVE, 0, 0);
    lock(&first);
    lock(&first);
    in_a_thread(fail_to_unlock_first);
    unlock(&first);
    unlock(&first);
}

static void unlock_table(void)
{
    EXPECT(pthread_rwlock_unlock(&table) == 0);
}

SCENE(foreign_read_unlock)
{
    pthread_rwlock_rdlock(&table);
    in_a_thread(unlock_table);
}

SCENE(double_unlock)
{
    lock(&first);
    unlock(&first);
    unlock(&first);
}

SCENE(free_rwlock_unlock)
{
    unlock_table();
}

SCENE(destroy_held_mutex)
{
    lock(&first);
    EXPECT(pthread_mutex_destroy(&first) == EBUSY);
    unlock(&first);
}

SCENE(destroy_read_rwlock)
{
    pthread_rwlock_rdlock(&table);
    EXPECT(pthread_rwlock_destroy(&table) == 0);
}

static void wait_with(pthread_mutex_t *mutex, long ms)
{
    lock(mutex);
    const struct timespec deadline = in_ms(ms);
    about_to_block();
    pthread_cond_timedwait(&changed, mutex, &deadline);
    unlock(mutex);
}

static void wait_with_first(void)
{
    wait_with(&first, 60000);
}

static void wait_with_second(void)
{
    wait_with(&second, 60000);
}

static void unlock_value(void *mutex)
{
    unlock(mutex);
}

static void wait_until_cancelled(void)
{
    pthread_cleanup_push(unlock_value, &first);
    wait_with_first();
    pthread_cleanup_pop(0);
}

static void destroy_condvar(void)
{
    about_to_block();
    pthread_cond_destroy(&changed);
}

/* The destroyer blocks until the waiter has gone. */
SCENE(destroy_waited_on)
{
    struct task *waiter = start_until_blocked(wait_until_cancelled);
    struct task *destroyer = start_until_blocked(destroy_condvar);
    pthread_cancel(waiter->thread);
    finish(destroyer);
}

SCENE(two_mutexes)
{
    start_until_blocked(wait_with_first);
    start_until_blocked(wait_with_second);
}

SCENE(wait_unlocked)
{
    const struct timespec deadline = in_ms(1);
    EXPECT(pthread_cond_timedwait(&changed, &first, &deadline) == ETIMEDOUT);
    unlock(&first);
}

static void take_two(void)
{
    lock(&first);
    pthread_rwlock_rdlock(&table);
}

SCENE(exit_holding)
{
    in_a_thread(take_two);
}

/* The rest is correct. The waiters have been woken, but cannot return before the mutex is free. */

SCENE(destroy_after_waking)
{
    for (int round = 0; round < 2; round++) {
        struct task *waiters[] = {start_until_blocked(wait_with_first),
                                  start_until_blocked(wait_with_first)};
        lock(&first);
        pthread_cond_signal(&changed);
        (round ? pthread_cond_signal : pthread_cond_broadcast)(&changed);
        EXPECT(pthread_cond_destroy(&changed) == 0);
        unlock(&first);
        finish(waiters[0]);
        finish(waiters[1]);
        pthread_cond_init(&changed, NULL);
    }
}

SCENE(second_mutex_after_waking)
{
    struct task *earlier = start_until_blocked(wait_with_first);
    lock(&first);
    pthread_cond_broadcast(&changed);
    struct task *later = start_until_blocked(wait_with_second);
    pthread_cond_broadcast(&changed);
    unlock(&first);
    finish(earlier);
    finish(later);
}

static void leave_unlock_to_key(void)
{
    pthread_key_t key = 0;
    pthread_key_create(&key, unlock_value);
    lock(&first);
    pthread_setspecific(key, &first);
}

SCENE(unlock_in_key_destructor)
{
    in_a_thread(leave_unlock_to_key);
}

SCENE(cancelled_waiter)
{
    struct task *waiter = start_until_blocked(wait_until_cancelled);
    pthread_cancel(waiter->thread);
    finish(waiter);
    EXPECT(pthread_cond_destroy(&changed) == 0 && pthread_mutex_destroy(&first) == 0);
}
