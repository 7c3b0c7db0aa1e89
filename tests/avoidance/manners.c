/* Scenes that work without avoidance, and have to go on working with the claims of `learn`. */
#include "tests/avoidance/scenes.h"

static pthread_mutex_t *left = &first, *right = &second;
static sem_t go;
static atomic_bool has_right, is_over;
static atomic_int inside;

static void nothing(void)
{
}

static void with_left(void (*body)(void))
{
    pthread_mutex_lock(left);
    body();
    pthread_mutex_unlock(left);
}

static void with_right(void (*body)(void))
{
    pthread_mutex_lock(right);
    body();
    pthread_mutex_unlock(right);
}

static int try_right(void (*body)(void))
{
    const int result = pthread_mutex_trylock(right);
    if (result == 0) {
        body();
        unlock(right);
    }
    return result;
}

static int time_right(long ms, void (*body)(void))
{
    const struct timespec deadline = in_ms(ms);
    const int result = pthread_mutex_timedlock(right, &deadline);
    if (result == 0) {
        body();
        unlock(right);
    }
    return result;
}

static void touch_left(void)
{
    lock(left);
    unlock(left);
}

static void touch_right(void)
{
    lock(right);
    unlock(right);
}

static void use_other_pair(void)
{
    left = &third;
    right = &outer;
}

SCENE(learn)
{
    with_left(touch_right);
    with_right(touch_left);
}

SCENE(learn_other_pair)
{
    use_other_pair();
    learn();
}

SCENE(learn_try)
{
    with_left(touch_right);
    try_right(touch_left);
}

SCENE(learn_timed)
{
    with_left(touch_right);
    time_right(1000, touch_left);
}

static void note_right(void)
{
    has_right = true;
}

static void ask_for_right(void)
{
    about_to_block();
    with_right(note_right);
}

static struct task *asker;

static void see_it_held_back(void)
{
    has_right = false;
    asker = start_until_blocked(ask_for_right);
    EXPECT(!has_right);
}

/* Nobody takes a second lock. */
SCENE(unused_claim)
{
    with_left(see_it_held_back);
    finish(asker);
    EXPECT(has_right);
}

static void post(void)
{
    sem_post(&go);
}

static void post_with_right(void)
{
    with_right(post);
}

static void await_by_semaphore(void)
{
    asker = start(post_with_right);
    sem_wait(&go);
}

static void signal_change(void)
{
    lock(&outer);
    has_right = true;
    pthread_cond_signal(&changed);
    unlock(&outer);
}

static void signal_with_right(void)
{
    with_right(signal_change);
}

static void await_by_condvar(void)
{
    has_right = false;
    asker = start(signal_with_right);
    lock(&outer);
    while (!has_right)
        pthread_cond_wait(&changed, &outer);
    unlock(&outer);
}

/* No call of the shim's shows this wait. */
static void await_by_polling(void)
{
    has_right = false;
    asker = start(ask_for_right);
    while (!has_right)
        usleep(100);
}

static void hold_outer_and_ask(void)
{
    lock(&outer);
    ask_for_right();
    unlock(&outer);
}

static void await_by_lock(void)
{
    asker = start_until_blocked(hold_outer_and_ask);
    nest(&outer, &third);
}

/* So often that waiting out the first patience each time would take minutes. */
static void depend_often(void (*await)(void))
{
    sem_init(&go, 0, 0);
    for (int round = 0; round < 300; round++) {
        with_left(await);
        finish(asker);
    }
}

SCENE(through_a_semaphore)
{
    depend_often(await_by_semaphore);
}

SCENE(through_a_condvar)
{
    depend_often(await_by_condvar);
}

SCENE(through_polling)
{
    depend_often(await_by_polling);
}

SCENE(through_a_lock)
{
    depend_often(await_by_lock);
}

static void try_free_right(void)
{
    EXPECT(try_right(nothing) == 0);
}

static void let_another_try(void)
{
    in_a_thread(try_free_right);
}

SCENE(try_succeeds)
{
    with_left(let_another_try);
}

static void ask_for_left(void)
{
    about_to_block();
    with_left(note_right);
}

static void see_left_held_back(void)
{
    asker = start_until_blocked(ask_for_left);
    EXPECT(!has_right);
}

SCENE(try_claims)
{
    EXPECT(try_right(see_left_held_back) == 0);
    finish(asker);
}

static void time_free_right(void)
{
    EXPECT(time_right(30, nothing) == 0);
}

static void time_held_right(void)
{
    EXPECT(time_right(30, nothing) == ETIMEDOUT);
}

static void let_others_time(void)
{
    in_a_thread(time_free_right);
    lock(right);
    in_a_thread(time_held_right);
    unlock(right);
}

SCENE(deadlines)
{
    with_left(let_others_time);
    with_left(nothing);
}

static void meet_with_right(void)
{
    with_right(meet);
}

static void meet_other_pair(void)
{
    use_other_pair();
    asker = start(meet_with_right);
    meet();
    finish(asker);
    left = &first;
}

/* The same code, on locks of two separate cycles. */
SCENE(separate_cycles)
{
    with_left(meet_other_pair);
}

static void stay_a_moment(void)
{
    inside++;
    usleep(300);
}

static void keep_taking_left(void)
{
    while (!is_over)
        with_left(stay_a_moment);
}

/* One of the others always has, or waits for, the left lock. */
SCENE(no_starving)
{
    struct task *const others[] = {start(keep_taking_left), start(keep_taking_left),
                                   start(keep_taking_left)};
    while (inside < 10)
        usleep(100);
    for (int round = 0; round < 100; round++)
        with_right(touch_left);
    is_over = true;
    for (int i = 0; i < 3; i++)
        finish(others[i]);
}

static void take_right(void)
{
    with_right(nothing);
}

static void fork_and_take_right(void)
{
    in_a_child(take_right);
}

static void fork_in_another_thread(void)
{
    in_a_thread(fork_and_take_right);
}

/* The thread in the child's way is not there. */
SCENE(forked)
{
    with_left(fork_in_another_thread);
}

static void unlock_left(void)
{
    unlock(left);
}

static void hand_over(void)
{
    in_a_thread(unlock_left);
    in_a_thread(take_right);
    lock(left);
}

SCENE(unlocked_by_another)
{
    with_left(hand_over);
}

static void leave(void)
{
    pthread_exit(NULL);
}

static void exit_with_left(void)
{
    with_left(leave);
}

SCENE(holder_exits)
{
    in_a_thread(exit_with_left);
    for (int round = 0; round < 100; round++)
        take_right();
}

static void relock(void)
{
    with_left(nothing);
    see_it_held_back();
}

/* The claim lasts until the outermost unlock. */
SCENE(recursive)
{
    make_mutex(left, PTHREAD_MUTEX_RECURSIVE, 0, 0);
    with_left(relock);
    finish(asker);
}

static void touch_right_then_meet(void)
{
    touch_right();
    asker = start(meet_with_right);
    meet();
    finish(asker);
}

/* For claims that say `once`. */
SCENE(used_up)
{
    with_left(touch_right_then_meet);
}
