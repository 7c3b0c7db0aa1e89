#include "tests/checks/scenes.h"

enum {
    MANY = 600
};

static pthread_mutex_t many[MANY];

SCENE(forwards)
{
    nest(&first, &second);
}

SCENE(backwards)
{
    nest(&second, &first);
}

SCENE(inversion)
{
    for (int i = 0; i < 10; i++) {
        in_a_thread(forwards);
        in_a_thread(backwards);
    }
}

SCENE(ring_of_three)
{
    nest(&first, &second);
    nest(&second, &third);
    nest(&third, &first);
}

SCENE(backwards_by_trying)
{
    const struct timespec deadline = in_ms(1000);
    lock(&second);
    EXPECT(pthread_mutex_trylock(&first) == 0);
    unlock(&first);
    EXPECT(pthread_mutex_timedlock(&first, &deadline) == 0);
    unlock(&first);
    unlock(&second);
}

/* More than once, since only a lock that the checks know can be tried on the inline path. */
SCENE(table_tried_both_ways)
{
    for (int round = 0; round < 3; round++) {
        EXPECT(pthread_rwlock_trywrlock(&table) == 0);
        lock(&first);
        unlock(&first);
        EXPECT(pthread_rwlock_unlock(&table) == 0);
        lock(&first);
        EXPECT(pthread_rwlock_tryrdlock(&table) == 0 && pthread_rwlock_unlock(&table) == 0);
        EXPECT(pthread_rwlock_trywrlock(&table) == 0 && pthread_rwlock_unlock(&table) == 0);
        unlock(&first);
    }
}

SCENE(table_awaited_last)
{
    lock(&first);
    EXPECT(pthread_rwlock_wrlock(&table) == 0 && pthread_rwlock_unlock(&table) == 0);
    unlock(&first);
}

SCENE(made_recursive)
{
    make_mutex(&first, PTHREAD_MUTEX_RECURSIVE, 0, 0);
}

SCENE(backwards_after_trying)
{
    EXPECT(pthread_mutex_trylock(&second) == 0);
    lock(&first);
    unlock(&second);
    unlock(&first);
}

SCENE(recursion)
{
    make_mutex(&first, PTHREAD_MUTEX_RECURSIVE, 0, 0);
    lock(&first);
    nest(&second, &first);
    unlock(&first);
}

SCENE(recursion_again)
{
    lock(&first);
    nest(&first, &second);
    nest(&second, &first);
    unlock(&first);
    EXPECT(pthread_mutex_destroy(&first) == 0);
}

static void nest_rwlocks(pthread_rwlock_t *around, int (*take_around)(pthread_rwlock_t *),
                         pthread_rwlock_t *inside, int (*take_inside)(pthread_rwlock_t *))
{
    EXPECT(take_around(around) == 0 && take_inside(inside) == 0);
    pthread_rwlock_unlock(inside);
    pthread_rwlock_unlock(around);
}

SCENE(reads_both_ways)
{
    nest_rwlocks(&table, pthread_rwlock_rdlock, &ledger, pthread_rwlock_rdlock);
    nest_rwlocks(&ledger, pthread_rwlock_rdlock, &table, pthread_rwlock_rdlock);
}

SCENE(ledger_prefers_writers)
{
    prefer_writers(&ledger);
}

/* Nobody writes the table, so nobody waits for it. */
SCENE(one_lock_only_read)
{
    nest_rwlocks(&table, pthread_rwlock_rdlock, &ledger, pthread_rwlock_wrlock);
    nest_rwlocks(&ledger, pthread_rwlock_wrlock, &table, pthread_rwlock_rdlock);
}

SCENE(reads_under_writes)
{
    nest_rwlocks(&table, pthread_rwlock_wrlock, &ledger, pthread_rwlock_rdlock);
    nest_rwlocks(&ledger, pthread_rwlock_wrlock, &table, pthread_rwlock_rdlock);
}

SCENE(under_outer_lock)
{
    lock(&outer);
    forwards();
    backwards();
    unlock(&outer);
}

SCENE(under_outer_read)
{
    pthread_rwlock_rdlock(&table);
    forwards();
    backwards();
    pthread_rwlock_unlock(&table);
}

/* One way holds either of two outer locks, and the other way both. */
SCENE(under_either_lock)
{
    lock(&outer);
    forwards();
    lock(&third);
    backwards();
    unlock(&outer);
    forwards();
    unlock(&third);
}

SCENE(initialised_again)
{
    EXPECT(pthread_mutex_destroy(&second) == 0 && pthread_mutex_init(&second, NULL) == 0);
}

SCENE(made_shared)
{
    make_mutex(&second, PTHREAD_MUTEX_NORMAL, PTHREAD_PROCESS_SHARED, 0);
}

/* As the constructors of std::mutex and std::recursive_mutex do. */
SCENE(overwritten)
{
    second = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
}

SCENE(overwritten_recursive)
{
    second = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
}

SCENE(middle_destroyed)
{
    nest(&first, &second);
    nest(&second, &third);
    pthread_mutex_destroy(&second);
    nest(&third, &first);
}

SCENE(middle_overwritten)
{
    nest(&first, &second);
    nest(&second, &third);
    overwritten();
    nest(&third, &first);
}

SCENE(longer_way_round)
{
    nest(&first, &many[0]);
    nest(&many[0], &many[1]);
    nest(&many[1], &third);
}

SCENE(hundreds_held)
{
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < MANY; i++)
            lock(&many[i]);
        for (int i = 0; i < MANY; i++)
            unlock(&many[round ? i : MANY - 1 - i]);
    }
}

SCENE(two_of_hundreds_backwards)
{
    nest(&many[MANY - 10], &many[MANY / 2]);
}

SCENE(thousands_held)
{
    static pthread_mutex_t thousands[3000];
    for (int i = 0; i < 3000; i++)
        lock(&thousands[i]);
    for (int i = 0; i < 3000; i++)
        unlock(&thousands[i]);
}

SCENE(hand_over_hand)
{
    lock(&many[0]);
    for (int i = 1; i < MANY; i++) {
        lock(&many[i]);
        unlock(&many[i - 1]);
    }
    unlock(&many[MANY - 1]);
}

static void nest_third(void)
{
    nest(&outer, &third);
}

/* Far more locks and threads than there is room for at once. */
SCENE(short_lives)
{
    for (int i = 0; i < 600000; i++) {
        third = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        if (i % 200)
            nest_third();
        else
            in_a_thread(nest_third);
    }
    EXPECT(status_in("/proc/self/status", "VmHWM:") < 20 * 1024);
}

SCENE(wait_with_inner_lock_held)
{
    const struct timespec deadline = in_ms(1);
    lock(&first);
    lock(&second);
    pthread_cond_timedwait(&changed, &first, &deadline);
    unlock(&second);
    unlock(&first);
}
