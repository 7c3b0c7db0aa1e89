/* Steps that belong together, and are not made so. */
#include "tests/shake/scene.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t other_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t table_lock = PTHREAD_RWLOCK_INITIALIZER;

static int balance = 100;

THREAD(withdraw)
{
    pthread_mutex_lock(&lock);
    const bool is_covered = balance >= 70;
    BUG(pthread_mutex_unlock(&lock); pthread_mutex_lock(&lock));
    if (is_covered)
        balance -= 70;
    pthread_mutex_unlock(&lock);
    return NULL;
}

SCENE(check_then_act, "atomicity")
{
    TOGETHER(withdraw, withdraw);
    EXPECT(balance == 30);
}

static int checking = 50, savings = 50;

THREAD(move_money)
{
    for (int i = 0; i < 3; i++) {
        pthread_mutex_lock(&lock);
        checking -= 10;
        BUG(pthread_mutex_unlock(&lock));
        LOCKED(&other_lock, savings += 10);
        FIX(pthread_mutex_unlock(&lock));
    }
    return NULL;
}

THREAD(audit)
{
    LOCKED(&lock, LOCKED(&other_lock, EXPECT(checking + savings == 100)));
    return NULL;
}

SCENE(money_in_flight, "atomicity")
{
    TOGETHER(move_money, audit);
}

static int entries;

THREAD(insert_if_absent)
{
    pthread_rwlock_rdlock(&table_lock);
    const bool is_absent = entries == 0;
    pthread_rwlock_unlock(&table_lock);
    if (!is_absent)
        return NULL;
    pthread_rwlock_wrlock(&table_lock);
    if (!fixed || entries == 0)
        entries++;
    pthread_rwlock_unlock(&table_lock);
    return NULL;
}

SCENE(rwlock_upgrade, "atomicity")
{
    TOGETHER(insert_if_absent, insert_if_absent, insert_if_absent);
    EXPECT(entries == 1);
}

static volatile int hits;

THREAD(count_hits)
{
    for (int i = 0; i < 5; i++) {
        FIX(pthread_mutex_lock(&lock));
        hits = hits + 1;
        FIX(pthread_mutex_unlock(&lock));
    }
    return NULL;
}

SCENE(lost_update, "atomicity plain")
{
    TOGETHER(count_hits, count_hits);
    EXPECT(hits == 10);
}

THREAD(count_under_own_lock)
{
    LOCKED(fixed || argument == NULL ? &lock : &other_lock, hits = hits + 1);
    return NULL;
}

SCENE(wrong_lock, "atomicity plain")
{
    TOGETHER(count_under_own_lock, count_under_own_lock);
    EXPECT(hits == 2);
}

THREAD(count_as_reader)
{
    (fixed ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&table_lock);
    hits = hits + 1;
    pthread_rwlock_unlock(&table_lock);
    return NULL;
}

SCENE(write_under_read_lock, "atomicity plain")
{
    TOGETHER(count_as_reader, count_as_reader, count_as_reader);
    EXPECT(hits == 3);
}

static const char *volatile status = "busy";

THREAD(show_status)
{
    FIX(pthread_mutex_lock(&lock));
    if (status != NULL)
        EXPECT(status[0] == 'b');
    FIX(pthread_mutex_unlock(&lock));
    return NULL;
}

THREAD(clear_status)
{
    LOCKED(&lock, status = NULL);
    return NULL;
}

SCENE(checked_then_nulled, "atomicity plain")
{
    TOGETHER(show_status, clear_status);
}

static volatile int low, high;

THREAD(widen)
{
    LOCKED(&lock, low = low - 1; high = high + 1);
    return NULL;
}

THREAD(read_range)
{
    FIX(pthread_mutex_lock(&lock));
    const int sum = low + high;
    FIX(pthread_mutex_unlock(&lock));
    EXPECT(sum == 0);
    return NULL;
}

SCENE(torn_pair, "atomicity plain")
{
    TOGETHER(widen, widen, widen, widen, widen, widen, read_range);
}

static int stage_one, stage_two;

THREAD(two_stages)
{
    FIX(pthread_mutex_lock(&other_lock));
    LOCKED(&lock, stage_one = 1);
    BUG(pthread_mutex_lock(&other_lock));
    stage_two = 1;
    pthread_mutex_unlock(&other_lock);
    return NULL;
}

THREAD(read_stages)
{
    int first = 0;
    LOCKED(&lock, first = stage_one);
    LOCKED(&other_lock, EXPECT(first == 0 || stage_two == 1));
    return NULL;
}

/* Any writer that finishes first hides it. */
SCENE(many_writers, "atomicity")
{
    TOGETHER(two_stages, two_stages, two_stages, two_stages, two_stages, two_stages, read_stages);
}
