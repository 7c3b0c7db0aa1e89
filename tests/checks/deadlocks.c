#include "tests/checks/scenes.h"

#include <sys/mman.h>
#include <sys/wait.h>

/* Longer than a deadlock takes to be confirmed. */
enum {
    LONG_MS = 2500
};

static void first_then_second(void)
{
    lock(&first);
    meet();
    lock(&second);
}

SCENE(two_threads)
{
    start(first_then_second);
    lock(&second);
    meet();
    lock(&first);
}

/* Uses up the unwinding of holds, after which locks take the quick path. */
SCENE(warm_up)
{
    for (int i = 0; i < 20000; i++) {
        pthread_mutex_t *mutex = i % 2 ? &first : &second;
        lock(mutex);
        unlock(mutex);
    }
}

SCENE(relock)
{
    lock(&first);
    lock(&first);
}

SCENE(robust_relock)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&first, &attributes);
    lock(&first);
    lock(&first);
}

SCENE(upgrade)
{
    pthread_rwlock_rdlock(&table);
    pthread_rwlock_wrlock(&table);
}

static void read_and_rest(void)
{
    pthread_rwlock_rdlock(&table);
    about_to_block();
    pause();
}

static void read_then_lock(void)
{
    pthread_rwlock_rdlock(&table);
    about_to_block();
    lock(&first);
}

SCENE(one_of_several_readers)
{
    lock(&first);
    start_until_blocked(read_and_rest);
    start_until_blocked(read_then_lock);
    start_until_blocked(read_and_rest);
    pthread_rwlock_wrlock(&table);
}

static void write_table(void)
{
    about_to_block();
    pthread_rwlock_wrlock(&table);
    pthread_rwlock_unlock(&table);
}

SCENE(writers_preferred)
{
    prefer_writers(&table);
}

/* It hangs only if the writer keeps the last reader out. */
SCENE(reader_behind_writer)
{
    lock(&first);
    start_until_blocked(read_then_lock);
    start_until_blocked(write_table);
    pthread_rwlock_rdlock(&table);
}

static void wait_holding_outer(void)
{
    lock(&outer);
    lock(&first);
    about_to_block();
    pthread_cond_wait(&changed, &first);
    EXPECT(!"woken");
}

SCENE(condvar_retake)
{
    start_until_blocked(wait_holding_outer);
    lock(&first);
    pthread_cond_signal(&changed);
    lock(&outer);
}

static void take_first(void)
{
    about_to_block();
    lock(&first);
}

SCENE(holder_exited)
{
    in_a_thread(take_first);
    lock(&first);
}

static void exit_under_a_waiter(void)
{
    lock(&first);
    start_until_blocked(take_first);
}

SCENE(holder_exits_later)
{
    in_a_thread(exit_under_a_waiter);
    pause();
}

static void signal_and_keep_first(void)
{
    lock(&first);
    pthread_cond_signal(&changed);
}

SCENE(holder_exits_before_retake)
{
    start_until_blocked(wait_holding_outer);
    in_a_thread(signal_and_keep_first);
    pause();
}

static void hold_first_and_rest(void)
{
    lock(&first);
    about_to_block();
    pause();
}

SCENE(held_during_fork)
{
    start_until_blocked(hold_first_and_rest);
    if (fork() == 0) {
        alarm(60);
        lock(&first);
    }
    pause();
}

/* None of the rest is a deadlock. */

static void first_then_second_for_a_while(void)
{
    lock(&first);
    meet();
    const struct timespec deadline = in_ms(LONG_MS);
    EXPECT(pthread_mutex_timedlock(&second, &deadline) == ETIMEDOUT);
    unlock(&first);
}

SCENE(timed_cycle)
{
    lock(&second);
    struct task *task = start(first_then_second_for_a_while);
    meet();
    nest(&third, &first);
    unlock(&second);
    finish(task);
}

static void hold_first_long(void)
{
    lock(&first);
    meet();
    usleep(LONG_MS * 1000);
    unlock(&first);
}

SCENE(long_wait)
{
    struct task *task = start(hold_first_long);
    meet();
    nest(&second, &first);
    finish(task);
}

static void take_first_twice(void)
{
    lock(&first);
    about_to_block();
    lock(&first);
    unlock(&first);
}

/* The second time takes long, but by then the mutex is known to serve as a semaphore. */
SCENE(handed_over)
{
    for (int round = 0; round < 2; round++) {
        struct task *task = start_until_blocked(take_first_twice);
        usleep(round * LONG_MS * 1000);
        unlock(&first);
        finish(task);
    }
}

/* Goes on when the test has seen the finding. */
SCENE(handed_over_too_late)
{
    struct task *task = start_until_blocked(take_first_twice);
    getchar();
    unlock(&first);
    finish(task);
}

SCENE(handed_over_past_a_condvar)
{
    start_until_blocked(wait_holding_outer);
    in_a_thread(take_first);
    unlock(&first);
}

SCENE(refused_relocks)
{
    make_mutex(&first, PTHREAD_MUTEX_ERRORCHECK, 0, 0);
    lock(&first);
    EXPECT(pthread_mutex_lock(&first) == EDEADLK);
    unlock(&first);
    pthread_rwlock_wrlock(&table);
    EXPECT(pthread_rwlock_wrlock(&table) == EDEADLK && pthread_rwlock_rdlock(&table) == EDEADLK);
    pthread_rwlock_unlock(&table);
}

SCENE(robust_holder_exits)
{
    make_mutex(&first, PTHREAD_MUTEX_NORMAL, 0, PTHREAD_MUTEX_ROBUST);
    in_a_thread(take_first);
    EXPECT(pthread_mutex_lock(&first) == EOWNERDEAD);
    pthread_mutex_consistent(&first);
    unlock(&first);
    EXPECT(pthread_mutex_destroy(&first) == 0);
}

static pthread_mutex_t *shared;

static void make_shared(void)
{
    shared = mmap(NULL, sizeof first, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    make_mutex(shared, PTHREAD_MUTEX_NORMAL, PTHREAD_PROCESS_SHARED, 0);
}

static void hold_shared_long(void)
{
    make_shared();
    lock(shared);
    meet();
    usleep(LONG_MS * 1000);
    unlock(shared);
}

static void pass_through_shared(void)
{
    lock(shared);
    unlock(shared);
}

/* The thread that forks has never touched a lock. */
SCENE(shared_held_in_parent)
{
    struct task *task = start(hold_shared_long);
    meet();
    in_a_child(pass_through_shared);
    finish(task);
}

static void hold_first_over_a_wait(void)
{
    const struct timespec deadline = in_ms(LONG_MS);
    lock(&first);
    lock(&third);
    about_to_block();
    while (pthread_cond_timedwait(&changed, &third, &deadline) == 0)
        continue;
    unlock(&third);
    unlock(&first);
}

static void overwrite_and_wait(void)
{
    first = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    struct task *task = start_until_blocked(hold_first_over_a_wait);
    nest(&second, &first);
    finish(task);
}

SCENE(overwritten_in_child)
{
    nest(&second, &first);
    lock(&first);
    in_a_child(overwrite_and_wait);
    unlock(&first);
}

SCENE(lost_hold_overwritten_in_child)
{
    nest(&second, &first);
    start_until_blocked(hold_first_and_rest);
    in_a_child(overwrite_and_wait);
}

static void read_table_long(void)
{
    pthread_rwlock_rdlock(&table);
    meet();
    usleep(LONG_MS * 1000);
    pthread_rwlock_unlock(&table);
}

static void overwrite_and_write(void)
{
    table = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
    start(read_table_long);
    meet();
    pthread_rwlock_wrlock(&table);
}

SCENE(lost_read_overwritten_in_child)
{
    start_until_blocked(read_and_rest);
    in_a_child(overwrite_and_write);
}

/* The child's copy of the list says that it holds the mutex itself. */
SCENE(shared_across_fork)
{
    make_shared();
    lock(shared);
    lock(&first);
    if (fork() == 0) {
        unlock(&first);
        lock(shared);
        unlock(shared);
        _exit(0);
    }
    unlock(&first);
    usleep(LONG_MS * 1000);
    unlock(shared);
    int status = 1;
    EXPECT(wait(&status) > 0 && status == 0);
}

/* The holder's list is wrong, but the mutex knows better. */
SCENE(reused_while_held)
{
    lock(&first);
    first = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    struct task *task = start(hold_first_long);
    meet();
    lock(&first);
    unlock(&first);
    finish(task);
}

static void churn(void)
{
    for (int i = 0; i < 20000; i++) {
        (i % 8 ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(&table);
        nest(i % 2 ? &first : &second, &third);
        pthread_rwlock_unlock(&table);
    }
}

SCENE(busy)
{
    struct task *tasks[4];
    for (int i = 0; i < 4; i++)
        tasks[i] = start(churn);
    for (int i = 0; i < 4; i++)
        finish(tasks[i]);
}

static void meet_holding_first(void)
{
    lock(&first);
    about_to_block();
    meet();
}

static void wait_for_a_post(void)
{
    static sem_t never;
    sem_init(&never, 0, 0);
    about_to_block();
    sem_wait(&never);
}

/* It hangs, but on no cycle of locks. */
SCENE(nobody_comes)
{
    start_until_blocked(meet_holding_first);
    start_until_blocked(take_first);
    start_until_blocked(wait_for_a_post);
    fprintf(stderr, "hanging as %d\n", getpid());
    lock(&second);
    pthread_cond_wait(&changed, &second);
}
