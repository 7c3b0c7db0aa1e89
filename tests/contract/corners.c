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

static void cancel_behind_a_filter(void)
{
    struct task waiters[3];
    for (int i = 0; i < 3; i++)
        task_block(&waiters[i], wait_once, NULL);
    /* glibc's first cancellation loads its unwinder. */
    OK(pthread_cancel(waiters[0].thread));
    EXPECT_EQ(task_finish(&waiters[0]), TASK_CANCELLED);
    if (!allow_only_ordinary_calls())
        note_skip("the kernel takes no seccomp filter");
    OK(pthread_cancel(waiters[1].thread));
    EXPECT_EQ(task_finish(&waiters[1]), TASK_CANCELLED);
    OK(pthread_cond_signal(&cond));
    OK(task_finish(&waiters[2]));
}

START_TEST(cancelling_a_waiter_needs_only_ordinary_calls)
{
    pid_t child = fork();
    if (child == 0) {
        cancel_behind_a_filter();
        _exit(0);
    }
    expect_clean_exit(child);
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

/* Returns whether the last waiter slept on, undisturbed, until the unlock. */
static bool broadcast_under_the_mutex(struct stage *stage, bool destroying)
{
    struct task waiters[FEW];
    stage_fill(stage, waiters);
    OK(pthread_mutex_lock(&stage->mutex));
    const long before = times_slept(&waiters[FEW - 1]);
    stage->is_open = true;
    OK(pthread_cond_broadcast(&stage->cond));
    for (int i = 0; i < FEW; i++)
        EXPECT(task_parks(&waiters[i]));
    const bool undisturbed = times_slept(&waiters[FEW - 1]) == before;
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
        add_test(cancelling_a_waiter_needs_only_ordinary_calls, NATIVE UNOBSERVED);
        add_test(broadcast_learns_not_to_wake_a_herd_and_can_still_be_destroyed, NATIVE);
        add_test(signal_reaches_a_waiter_inside_glibc, NATIVE);
    }
    if (family == RWLOCK)
        add_rwlock_corner_tests();
#ifdef __x86_64__
    if (family == SEM && (on_glibc(SEM) || on_default(SEM)))
        add_test(post_wakes_although_an_earlier_poster_is_stopped, NATIVE);
#endif
}
