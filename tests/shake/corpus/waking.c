/* Wake-ups that are lost, or believed. */
#include "tests/shake/scene.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_cond_t has_room = PTHREAD_COND_INITIALIZER;
static volatile bool is_set;
static int items;

THREAD(wait_blindly)
{
    LOCKED(&lock, if (!fixed || !is_set) do pthread_cond_wait(&changed, &lock); while (!is_set));
    return NULL;
}

THREAD(set_locked)
{
    LOCKED(&lock, is_set = true; pthread_cond_signal(&changed));
    return NULL;
}

SCENE(signal_before_wait, "lost-wake-up stall")
{
    TOGETHER(wait_blindly, set_locked);
}

THREAD(wait_for_flag)
{
    LOCKED(&lock, while (!is_set) pthread_cond_wait(&changed, &lock));
    return NULL;
}

THREAD(set_unlocked)
{
    FIX(pthread_mutex_lock(&lock));
    is_set = true;
    FIX(pthread_mutex_unlock(&lock));
    pthread_cond_signal(&changed);
    return NULL;
}

SCENE(flag_set_unlocked, "lost-wake-up stall")
{
    TOGETHER(wait_for_flag, set_unlocked);
}

THREAD(take_item)
{
    LOCKED(&lock, while (items == 0) pthread_cond_wait(&changed, &lock); items--);
    return NULL;
}

THREAD(put_two)
{
    for (int i = 0; i < 2; i++)
        LOCKED(&lock, if (++items == 1 || fixed) pthread_cond_signal(&changed));
    return NULL;
}

SCENE(signal_only_when_first, "lost-wake-up stall")
{
    TOGETHER(take_item, take_item, put_two);
}

THREAD(fill_slot)
{
    for (int i = 0; i < 2; i++) {
        pthread_mutex_lock(&lock);
        while (items == 1)
            pthread_cond_wait(fixed ? &has_room : &changed, &lock);
        items = 1;
        pthread_cond_signal(&changed);
        pthread_mutex_unlock(&lock);
    }
    return NULL;
}

THREAD(empty_slot)
{
    pthread_mutex_lock(&lock);
    while (items == 0)
        pthread_cond_wait(&changed, &lock);
    items = 0;
    pthread_cond_signal(fixed ? &has_room : &changed);
    pthread_mutex_unlock(&lock);
    return NULL;
}

SCENE(one_condvar_for_two, "lost-wake-up stall")
{
    TOGETHER(fill_slot, empty_slot, empty_slot);
}

static sem_t parked;
static atomic_bool is_asleep, has_work;

THREAD(park_if_idle)
{
    FIX(is_asleep = true);
    if (!has_work) {
        BUG(is_asleep = true);
        sem_wait(&parked);
    }
    return NULL;
}

THREAD(submit_work)
{
    has_work = true;
    if (is_asleep)
        sem_post(&parked);
    return NULL;
}

SCENE(sleep_flag_too_late, "lost-wake-up stall plain")
{
    sem_init(&parked, 0, 0);
    TOGETHER(park_if_idle, submit_work);
}

THREAD(take_after_if)
{
    pthread_mutex_lock(&lock);
    if (items == 0)
        do
            pthread_cond_wait(&changed, &lock);
        while (fixed && items == 0);
    EXPECT(items-- > 0);
    pthread_mutex_unlock(&lock);
    return NULL;
}

THREAD(put_one)
{
    LOCKED(&lock, items++; pthread_cond_signal(&changed));
    return NULL;
}

SCENE(stolen_item, "if-for-while")
{
    TOGETHER(take_after_if, take_after_if, put_one, put_one);
}

SCENE(spurious_wake_up, "if-for-while --spurious")
{
    TOGETHER(take_after_if, put_one);
}

static int next_turn;

THREAD(take_turn)
{
    const int own = (int)(intptr_t)argument;
    pthread_mutex_lock(&lock);
    if (next_turn != own)
        do
            pthread_cond_wait(&changed, &lock);
        while (fixed && next_turn != own);
    EXPECT(next_turn++ == own);
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    return NULL;
}

SCENE(broadcast_believed, "if-for-while")
{
    TOGETHER(take_turn, take_turn, take_turn);
}

THREAD(take_within_a_minute)
{
    const struct timespec deadline = in_ms(CLOCK_REALTIME, 60000);
    pthread_mutex_lock(&lock);
    while (items == 0 && pthread_cond_timedwait(&changed, &lock, &deadline) == 0)
        continue;
    if (!fixed || items > 0)
        EXPECT(items-- > 0);
    pthread_mutex_unlock(&lock);
    return NULL;
}

SCENE(time_out_ignored, "if-for-while --early")
{
    TOGETHER(take_within_a_minute, put_one);
}
