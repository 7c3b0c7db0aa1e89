/* An object may be destroyed and unmapped the moment that another thread can get it. A late access
 * by the releasing thread then faults. */
#include "suites.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

static int pass_and_destroy(void *stage)
{
    OK(stage_pass(stage));
    stage_destroy(stage);
    return 0;
}

START_TEST(waiter_destroys_at_once)
{
    long end = now_ns(CLOCK_MONOTONIC) + 15L * MILLISECOND;
    for (long round = 0; round < 2 || now_ns(CLOCK_MONOTONIC) < end; round++) {
        struct stage *stage = stage_create(_i, 1);
        struct task waiter;
        stage_close(stage);
        task_start(&waiter, pass_and_destroy, stage);
        /* Meet the waiter parked, and at various points on its way there. */
        if (round % 4 == 1)
            task_parks(&waiter);
        else
            while (!waiter.tid)
                sched_yield();
        stage_open(stage);
        OK(task_finish(&waiter));
    }
}
END_TEST

START_TEST(barrier_is_destroyed_by_the_first_to_return)
{
    for (int round = 0; round < 4; round++) {
        struct stage *stage = stage_create(SCENE_BARRIER, FEW);
        struct task waiters[FEW];
        stage_fill(stage, waiters);
        OK(pass_and_destroy(stage));
        for (int i = 0; i < FEW; i++)
            OK(task_finish(&waiters[i]));
    }
}
END_TEST

static pthread_mutex_t list_mutex = PTHREAD_MUTEX_INITIALIZER;
static bool unlisted;

static int wait_until_unlisted(void *cond)
{
    OK(pthread_mutex_lock(&list_mutex));
    while (!unlisted)
        OK(pthread_cond_wait(cond, &list_mutex));
    return pthread_mutex_unlock(&list_mutex);
}

/* The example in POSIX's rationale: the woken waiters have not returned yet. */
START_TEST(cond_is_destroyed_right_after_broadcast)
{
    for (int round = 0; round < 4; round++) {
        struct stage *stage = stage_create(SCENE_COND, FEW);
        struct task waiters[FEW];
        unlisted = false;
        for (int i = 0; i < FEW; i++)
            task_block(&waiters[i], wait_until_unlisted, &stage->cond);
        OK(pthread_mutex_lock(&list_mutex));
        unlisted = true;
        OK(pthread_cond_broadcast(&stage->cond));
        if (round % 2)
            stage_destroy(stage);
        OK(pthread_mutex_unlock(&list_mutex));
        if (round % 2 == 0)
            stage_destroy(stage);
        for (int i = 0; i < FEW; i++)
            OK(task_finish(&waiters[i]));
    }
}
END_TEST

#ifdef __x86_64__
/* The race above is a few instructions wide. Here the releasing thread runs one instruction at a
 * time, and after each the waiter is roused to look at the object again. */
enum {
    TRAP_FLAG = 0x100,
    MOST_STEPS = 600
};

static struct task stepped_waiter;
static volatile sig_atomic_t steps_left;

static void after_instruction(int number, siginfo_t *info, void *context)
{
    (void)number, (void)info;
    if (steps_left == 0 || stepped_waiter.done) {
        ((ucontext_t *)context)->uc_mcontext.gregs[REG_EFL] &= ~TRAP_FLAG;
        return;
    }
    steps_left--;
    int saved_errno = errno;
    syscall(SYS_tgkill, getpid(), stepped_waiter.tid, SIGUSR1);
    /* Bounded, since the waiter may rightly spin until this thread moves on. */
    for (int i = 0; i < 5 && !stepped_waiter.done && !task_is_parked(&stepped_waiter); i++)
        nap(MICROSECOND);
    errno = saved_errno;
}

START_TEST(waiter_destroys_after_any_instruction_of_the_release)
{
    struct sigaction action = {.sa_sigaction = after_instruction, .sa_flags = SA_SIGINFO};
    OK(sigaction(SIGTRAP, &action, NULL));
    struct stage *stage = stage_create(_i, 1);
    stage_play(stage);
    stage_close(stage);
    task_block(&stepped_waiter, pass_and_destroy, stage);
    task_interrupt(&stepped_waiter, SA_RESTART);
    steps_left = MOST_STEPS;
    __builtin_ia32_writeeflags_u64(__builtin_ia32_readeflags_u64() | TRAP_FLAG);
    stage_open(stage);
    bool stepped = steps_left < MOST_STEPS;
    steps_left = 0;
    EXPECT(stepped);
    OK(task_finish(&stepped_waiter));
}
END_TEST
#endif

void add_lifetime_tests(enum family family)
{
    add_scenes(waiter_destroys_at_once, ANYWHERE, family);
#ifdef __x86_64__
    add_scenes(waiter_destroys_after_any_instruction_of_the_release, NATIVE, family);
#endif
    if (family == BARRIER)
        add_test(barrier_is_destroyed_by_the_first_to_return, ANYWHERE);
    if (family == COND)
        add_test(cond_is_destroyed_right_after_broadcast, ANYWHERE);
}
