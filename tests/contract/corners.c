/* Rare orders of events, and doubtful uses, that glibc gets through. */
#include "suites.h"

#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static int (*wait_function)(pthread_cond_t *, pthread_mutex_t *) = pthread_cond_wait;

static void unlock(void *held)
{
    OK(pthread_mutex_unlock(held));
}

static int wait_once(void *unused)
{
    (void)unused;
    OK(pthread_mutex_lock(&mutex));
    pthread_cleanup_push(unlock, &mutex);
    OK(wait_function(&cond, &mutex));
    pthread_cleanup_pop(1);
    return 0;
}

START_TEST(cancelling_one_waiter_wakes_no_other)
{
    struct task waiters[2];
    task_block(&waiters[0], wait_once, NULL);
    task_block(&waiters[1], wait_once, NULL);
    OK(pthread_cancel(waiters[0].thread));
    EXPECT_EQ(task_finish(&waiters[0]), TASK_CANCELLED);
    EXPECT(task_parks(&waiters[1]));
    OK(pthread_cond_signal(&cond));
    OK(task_finish(&waiters[1]));
}
END_TEST

/* A C++ plug-in's wait_for is inline and reaches glibc; its notify_one is libstdc++'s and reaches
 * us. */
START_TEST(signal_reaches_a_waiter_inside_glibc)
{
    void *module = dlopen(built_file(".libs/deepbind.so"), RTLD_NOW | RTLD_DEEPBIND);
    EXPECT(module != NULL);
    wait_function = *(__typeof__(wait_function) *)dlsym(module, "deep_wait");
    for (int round = 0; round < FEW; round++) {
        struct task waiter;
        task_block(&waiter, wait_once, NULL);
        OK(pthread_cond_signal(&cond));
        OK(task_finish(&waiter));
    }
}
END_TEST

static long times_slept(const struct task *task)
{
    char text[128];
    snprintf(text, sizeof text, "/proc/self/task/%d/status", task->tid);
    FILE *status = fopen(text, "r");
    long count = -1;
    while (count < 0 && fgets(text, sizeof text, status))
        if (strncmp(text, "voluntary_ctxt_switches:", 24) == 0)
            count = strtol(text + 24, NULL, 10);
    fclose(status);
    return count;
}

/* Returns whether the waiters slept on, undisturbed, until the unlock. */
static bool broadcast_under_the_mutex(struct stage *stage, bool destroying)
{
    struct task waiters[FEW];
    stage_fill(stage, waiters);
    OK(pthread_mutex_lock(&stage->mutex));
    const long before = times_slept(&waiters[0]);
    stage->is_open = true;
    OK(pthread_cond_broadcast(&stage->cond));
    for (int i = 0; i < FEW; i++)
        EXPECT(task_parks(&waiters[i]));
    const bool undisturbed = times_slept(&waiters[0]) == before;
    if (destroying)
        OK(pthread_cond_destroy(&stage->cond));
    OK(pthread_mutex_unlock(&stage->mutex));
    for (int i = 0; i < FEW; i++)
        OK(task_finish(&waiters[i]));
    return undisturbed;
}

START_TEST(broadcast_learns_not_to_wake_a_herd_and_can_still_be_destroyed)
{
    struct stage *stage = stage_create(SCENE_COND, FEW);
    broadcast_under_the_mutex(stage, false);
    const bool undisturbed = broadcast_under_the_mutex(stage, true);
    if (on_default(COND))
        EXPECT(undisturbed);
}
END_TEST

START_TEST(trylock_excludes_another_process_without_the_attribute)
{
    const long each = 3000000;
    struct {
        pthread_mutex_t mutex;
        atomic_int ready;
        volatile long count;
    } *shared = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t child = fork();
    shared->ready++;
    while (shared->ready < 2)
        continue;
    for (long i = 0; i < each; i++) {
        while (pthread_mutex_trylock(&shared->mutex) != 0)
            continue;
        shared->count++;
        OK(pthread_mutex_unlock(&shared->mutex));
    }
    if (child == 0)
        _exit(0);
    expect_clean_exit(child);
    EXPECT_EQ(shared->count, 2 * each);
}
END_TEST

/* The stopped writer's futex call restarts on a state that looks just like the one it left. */
START_TEST(writer_that_was_passed_over_while_stopped_is_still_woken)
{
    struct stage *stage = stage_create(SCENE_WRITE_AFTER_WRITE, 2);
    struct task waiters[2];
    stage_close(stage);
    task_block(&waiters[0], stage_pass, stage);
    task_freeze(&waiters[0]);
    stage_open(stage);
    OK(pthread_rwlock_rdlock(&stage->rwlock));
    OK(pthread_rwlock_unlock(&stage->rwlock));

    stage_close(stage);
    task_block(&waiters[1], stage_pass, stage);
    task_thaw(&waiters[0]);
    nap(20 * MILLISECOND);
    stage_drain(stage, waiters);
}
END_TEST

static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static int read_once(void *unused)
{
    (void)unused;
    OK(pthread_rwlock_rdlock(&rwlock));
    return pthread_rwlock_unlock(&rwlock);
}

static int write_once(void *unused)
{
    (void)unused;
    OK(pthread_rwlock_wrlock(&rwlock));
    return pthread_rwlock_unlock(&rwlock);
}

static int time_out_on_both_sides(void *unused)
{
    (void)unused;
    struct timespec soon = deadline_in(CLOCK_REALTIME, 5 * MILLISECOND);
    EXPECT_EQ(pthread_rwlock_timedrdlock(&rwlock, &soon), ETIMEDOUT);
    soon = deadline_in(CLOCK_REALTIME, 5 * MILLISECOND);
    EXPECT_EQ(pthread_rwlock_timedwrlock(&rwlock, &soon), ETIMEDOUT);
    return 0;
}

/* What those that timed out leave behind makes a free lock look like the one it fell asleep on. */
START_TEST(writer_stopped_behind_a_reader_does_not_sleep_on_a_free_lock)
{
    struct task writer;
    OK(pthread_rwlock_rdlock(&rwlock));
    task_block(&writer, write_once, NULL);
    task_freeze(&writer);
    OK(pthread_rwlock_unlock(&rwlock));
    OK(pthread_rwlock_wrlock(&rwlock));
    OK(elsewhere(time_out_on_both_sides, NULL));
    OK(pthread_rwlock_unlock(&rwlock));
    task_thaw(&writer);
    OK(task_finish(&writer));
}
END_TEST

START_TEST(reader_does_not_sleep_on_a_lock_that_is_held_for_reading)
{
    use_one_cpu();
    rwlock_init_as(&rwlock, PTHREAD_RWLOCK_PREFER_WRITER_NP);
    struct task first, writer, reader;
    OK(pthread_rwlock_wrlock(&rwlock));
    task_block(&first, write_once, NULL);
    task_block(&writer, write_once, NULL);
    task_block(&reader, read_once, NULL);
    task_never_preempts(&first);
    OK(pthread_rwlock_unlock(&rwlock));
    while (pthread_rwlock_tryrdlock(&rwlock) != 0)
        nap(MILLISECOND);
    OK(task_finish(&reader));
    OK(pthread_rwlock_unlock(&rwlock));
    OK(task_finish(&first));
    OK(task_finish(&writer));
}
END_TEST

START_TEST(try_does_not_take_a_waiting_writers_turn)
{
    struct task writer;
    OK(pthread_rwlock_rdlock(&rwlock));
    task_block(&writer, write_once, NULL);
    task_freeze(&writer);
    const long before = now_ns(CLOCK_MONOTONIC);
    OK(pthread_rwlock_unlock(&rwlock));
    /* Nor is a stopped writer's turn kept for ever. */
    while (pthread_rwlock_tryrdlock(&rwlock) != 0)
        nap(MILLISECOND);
    EXPECT(now_ns(CLOCK_MONOTONIC) - before >= 50 * MILLISECOND);
    OK(pthread_rwlock_unlock(&rwlock));
    task_thaw(&writer);
    OK(task_finish(&writer));
}
END_TEST

START_TEST(stopped_reader_does_not_strand_a_writer_while_others_read)
{
    struct task reader, writer;
    OK(pthread_rwlock_wrlock(&rwlock));
    task_block(&reader, read_once, NULL);
    task_freeze(&reader);
    task_block(&writer, write_once, NULL);
    OK(pthread_rwlock_unlock(&rwlock));
    while (!writer.done) {
        OK(read_once(NULL));
        nap(5 * MILLISECOND);
    }
    task_thaw(&reader);
    OK(task_finish(&reader));
    OK(task_finish(&writer));
}
END_TEST

#ifdef __x86_64__
enum {
    TRAP_FLAG = 0x100
};

static sem_t sem;
static struct task sem_waiter;

static int take_unit(void *unused)
{
    (void)unused;
    return error_of(sem_wait(&sem));
}

/* What a garbage collector's handler does: post, and stay until the collector has got that. */
static void post_inside_a_post(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    int value = 0;
    sem_getvalue(&sem, &value);
    if (value == 0 && !sem_waiter.done)
        return;
    ((ucontext_t *)context)->uc_mcontext.gregs[REG_EFL] &= ~TRAP_FLAG;
    sem_post(&sem);
    while (!sem_waiter.done)
        nap(MICROSECOND);
}

START_TEST(post_wakes_although_an_earlier_poster_is_stopped)
{
    struct sigaction action = {.sa_sigaction = post_inside_a_post, .sa_flags = SA_SIGINFO};
    OK(sigaction(SIGTRAP, &action, NULL));
    OK(sem_init(&sem, 0, 0));
    task_block(&sem_waiter, take_unit, NULL);
    __builtin_ia32_writeeflags_u64(__builtin_ia32_readeflags_u64() | TRAP_FLAG);
    OK(sem_post(&sem));
    OK(task_finish(&sem_waiter));
}
END_TEST
#endif

void add_corner_tests(enum family family)
{
    if (family == MUTEX)
        add_test(trylock_excludes_another_process_without_the_attribute, NATIVE);
    if (family == COND) {
        add_test(cancelling_one_waiter_wakes_no_other, NATIVE);
        add_test(broadcast_learns_not_to_wake_a_herd_and_can_still_be_destroyed, NATIVE);
        add_test(signal_reaches_a_waiter_inside_glibc, NATIVE);
    }
    if (family == RWLOCK && !on_glibc(RWLOCK)) {
        add_test(writer_that_was_passed_over_while_stopped_is_still_woken, ANYWHERE);
        add_test(writer_stopped_behind_a_reader_does_not_sleep_on_a_free_lock, ANYWHERE);
        add_test(try_does_not_take_a_waiting_writers_turn, ANYWHERE);
    }
    if (family == RWLOCK && on_default(RWLOCK)) {
        add_test(reader_does_not_sleep_on_a_lock_that_is_held_for_reading, ANYWHERE);
        add_test(stopped_reader_does_not_strand_a_writer_while_others_read, ANYWHERE);
    }
#ifdef __x86_64__
    if (family == SEM && (on_glibc(SEM) || on_default(SEM)))
        add_test(post_wakes_although_an_earlier_poster_is_stopped, NATIVE);
#endif
}
