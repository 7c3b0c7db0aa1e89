/* Plants waits on futexes, in pthread_once, in joins and in loops that yield. */
#include "../asleep.h"
#include "tests/profile/plant.h"

#include <errno.h>
#include <linux/futex.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <threads.h>
#include <ucontext.h>

static atomic_int gate, second_gate, inherited, lock_word;

static long futex(void *word, int operation, int value, const void *timeout)
{
    return syscall(SYS_futex, word, operation | FUTEX_PRIVATE_FLAG, value, timeout, &second_gate,
                   operation == FUTEX_CMP_REQUEUE ? 1 : FUTEX_BITSET_MATCH_ANY);
}

static FRAME void park(void *word)
{
    errno = EDOM;
    while (atomic_load((atomic_int *)word) == 0)
        futex(word, FUTEX_WAIT, 0, NULL);
    REQUIRE(errno == EDOM);
}

static FRAME void unpark(atomic_int *word)
{
    *word = 1;
    REQUIRE(futex(word, FUTEX_WAKE, INT32_MAX, NULL) >= 0);
}

static FRAME void take_and_give(void *word)
{
    while (atomic_exchange((atomic_int *)word, 2) != 0)
        futex(word, FUTEX_WAIT_BITSET, 2, NULL);
    atomic_store((atomic_int *)word, 0);
    futex(word, FUTEX_WAKE_BITSET, 1, NULL);
    KEEP_FRAME();
}

static FRAME void slow_holder(void)
{
    struct waiter waiters[3];
    lock_word = 1;
    for (int i = 0; i < 3; i++)
        start_waiter(&waiters[i], take_and_give, &lock_word);
    sleep_ms(40);
    lock_word = 0;
    futex(&lock_word, FUTEX_WAKE, 1, NULL);
    for (int i = 0; i < 3; i++)
        join_waiter(&waiters[i]);
}

static void lock_with_inheritance(void *word)
{
    REQUIRE(futex(word, FUTEX_LOCK_PI, 0, NULL) == 0);
    REQUIRE(futex(word, FUTEX_UNLOCK_PI, 0, NULL) == 0);
}

static FRAME void operations(void)
{
    struct waiter waiter;
    inherited = gettid();
    start_waiter(&waiter, lock_with_inheritance, &inherited);
    sleep_ms(10);
    REQUIRE(futex(&inherited, FUTEX_UNLOCK_PI, 0, NULL) == 0);
    join_waiter(&waiter);

    start_waiter(&waiter, park, &gate);
    sleep_ms(10);
    gate = 1;
    REQUIRE(futex(&gate, FUTEX_CMP_REQUEUE, 0, (void *)1) == 1);
    REQUIRE(futex(&second_gate, FUTEX_WAKE, 1, NULL) == 1);
    join_waiter(&waiter);

    start_waiter(&waiter, park, &second_gate);
    sleep_ms(10);
    REQUIRE(syscall(SYS_futex, &gate, FUTEX_WAKE_OP_PRIVATE, 1, 1, &second_gate,
                    FUTEX_OP(FUTEX_OP_SET, 1, FUTEX_OP_CMP_EQ, 0)) == 1);
    join_waiter(&waiter);
}

static void vector(void)
{
    const uint64_t entry[] = {0, (uintptr_t)&gate, 2 | FUTEX_PRIVATE_FLAG};
    const struct timespec soon = in_ms(10);
    REQUIRE(syscall(449, entry, 1, 0, &soon, CLOCK_REALTIME) == -1);
    if (errno != ETIMEDOUT)
        exit(77);
    REQUIRE(syscall(449, 8, 1, 0, &soon, CLOCK_REALTIME) == -1 && errno == EFAULT);
}

static void no_waits(void)
{
    void *const closed = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(futex(&gate, FUTEX_WAIT, 1, NULL) == -1 && errno == EAGAIN);
    REQUIRE(futex(&gate, FUTEX_WAIT, 0, closed) == -1 && errno == EFAULT);
    REQUIRE(futex((char *)&gate + 1, FUTEX_WAIT, 0, NULL) == -1 && errno == EINVAL);
    REQUIRE(futex(closed, FUTEX_WAIT, 0, NULL) == -1 && errno == EFAULT);
    REQUIRE(futex(NULL, FUTEX_WAIT, 0, NULL) == -1 && errno == EFAULT);
    REQUIRE(futex((void *)-4L, FUTEX_WAIT, 0, NULL) == -1 && errno == EFAULT);
    REQUIRE(futex(&gate, 99, 0, NULL) == -1 && errno == ENOSYS);
    REQUIRE(futex(&gate, FUTEX_WAKE, 1, NULL) == 0);
    for (int i = 0; i < 5; i++) {
        REQUIRE(sched_yield() == 0);
        sleep_ms(1);
    }
}

static sigjmp_buf escape;
static atomic_int child;

static void on_signal(int number)
{
    if (number == SIGUSR2)
        siglongjmp(escape, 1);
    if (number == SIGTERM)
        child = fork();
}

static void wait_until_disturbed(void *word)
{
    /* NOLINTNEXTLINE(cert-pos47-c,concurrency-*): as programs do around a futex call. */
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    if (sigsetjmp(escape, 1) == 0)
        REQUIRE(futex(word, FUTEX_WAIT, 0, NULL) == -1 && errno == EINTR);
    if (child == 0)
        _exit(0);
    REQUIRE(futex(word, FUTEX_WAIT, 0, &(struct timespec){0, 1000}) == -1 && errno == ETIMEDOUT);
}

static void endings(void)
{
    const int signals[] = {SIGUSR1, SIGUSR2, SIGTERM, 0};
    child = -1;
    for (int i = 0; i < 4; i++) {
        struct waiter waiter;
        sigaction(signals[i], &(struct sigaction){.sa_handler = on_signal}, NULL);
        start_waiter(&waiter, wait_until_disturbed, &gate);
        REQUIRE(signals[i] ? pthread_kill(waiter.thread, signals[i]) == 0
                           : pthread_cancel(waiter.thread) == 0);
        join_waiter(&waiter);
    }
    int status = -1;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

/* More addresses than the recorder has room for, and then a lock that must still be told apart. */
static void fleeting(void)
{
    enum {
        COUNT = 200000
    };
    static pthread_mutex_t late_lock = PTHREAD_MUTEX_INITIALIZER;
    atomic_int *const words = calloc(COUNT, sizeof *words);
    const struct timespec past = {0, 1};
    for (int i = 0; i < COUNT - 1; i++)
        REQUIRE(futex(&words[i], FUTEX_WAIT_BITSET, i % 100 != 0, &past) == -1);
    struct waiter waiter;
    start_waiter(&waiter, park, &words[COUNT - 1]);
    sleep_ms(10);
    unpark(&words[COUNT - 1]);
    join_waiter(&waiter);
    contend(&late_lock, 1);
    free(words);
}

static pthread_once_t tables_once = PTHREAD_ONCE_INIT;
static once_flag c11_once = ONCE_FLAG_INIT;
static struct waiter latecomers[2];

static void never(void)
{
    REQUIRE(!"the routine runs once");
}

static FRAME void need_tables(void *once)
{
    if (once == &c11_once)
        call_once(once, never);
    else
        REQUIRE(pthread_once(once, never) == 0);
    KEEP_FRAME();
}

static void build_c11(void)
{
    start_waiter(&latecomers[1], need_tables, &c11_once);
    sleep_ms(40);
}

static void build_tables(void)
{
    start_waiter(&latecomers[0], need_tables, &tables_once);
    call_once(&c11_once, build_c11);
}

static FRAME void once(void)
{
    REQUIRE(pthread_once(&tables_once, build_tables) == 0);
    for (int i = 0; i < 2; i++)
        join_waiter(&latecomers[i]);
    need_tables(&tables_once);
    need_tables(&c11_once);
}

static void *outlive_joiner(void *joiner)
{
    while (!is_asleep((int)(intptr_t)joiner))
        usleep(20);
    sleep_ms(40);
    return NULL;
}

static FRAME void join_one(void *form)
{
    pthread_t thread;
    const struct timespec late = in_ms(50000);
    REQUIRE(pthread_create(&thread, NULL, outlive_joiner, (void *)(intptr_t)gettid()) == 0);
    if (*(int *)form == 0)
        REQUIRE(pthread_join(thread, NULL) == 0);
    else if (*(int *)form == 1)
        REQUIRE(pthread_timedjoin_np(thread, NULL, &late) == 0);
    else if (*(int *)form == 2)
        REQUIRE(pthread_clockjoin_np(thread, NULL, CLOCK_REALTIME, &late) == 0);
    else
        REQUIRE(thrd_join(thread, NULL) == thrd_success);
}

static FRAME void join_in_vain(void *thread)
{
    const struct timespec past = {0, 0};
    REQUIRE(pthread_join(pthread_self(), NULL) == EDEADLK);
    REQUIRE(pthread_timedjoin_np(*(pthread_t *)thread, NULL, &past) == ETIMEDOUT);
    pthread_join(*(pthread_t *)thread, NULL);
    REQUIRE(!"it is cancelled");
}

static void joins(void)
{
    struct waiter waiter;
    struct waiter parked;
    for (int form = 0; form < 4; form++) {
        start_waiter(&waiter, join_one, &form);
        join_waiter(&waiter);
    }
    start_waiter(&parked, park, &gate);
    start_waiter(&waiter, join_in_vain, &parked.thread);
    REQUIRE(pthread_cancel(waiter.thread) == 0);
    join_waiter(&waiter);
    unpark(&gate);
    join_waiter(&parked);
}

/* Adds up the time in runs of yields, which a loaded machine may break off. */
static FRAME uint64_t spin_with(int (*yield)(void))
{
    uint64_t total = 0;
    uint64_t lone = 0;
    for (uint64_t returned = 0; total < 40000000;) {
        const uint64_t called = now_ns();
        REQUIRE(yield() == 0);
        const uint64_t now = now_ns();
        const int goes_on = called - returned < 90000;
        total += goes_on ? lone + now - returned : 0;
        lone = goes_on ? 0 : now - called;
        for (returned = now; now_ns() < now + 10000;)
            continue;
    }
    return total;
}

static int yield_by_number(void)
{
    return syscall(SYS_sched_yield) != 0;
}

static int yield_in_c11(void)
{
    thrd_yield();
    return 0;
}

static void yields(void)
{
    const uint64_t ns =
        spin_with(sched_yield) + spin_with(yield_by_number) + spin_with(yield_in_c11);
    printf("{\"own_wait_ns\": %llu}\n", (unsigned long long)ns);
}

static void naps_and_yields(void)
{
    REQUIRE(prctl(PR_SET_TIMERSLACK, 1L) == 0);
    const uint64_t began = now_ns();
    for (int i = 0; i < 500; i++) {
        futex(&gate, FUTEX_WAIT, 0, &(struct timespec){0, 30000});
        REQUIRE(sched_yield() == 0);
    }
    printf("{\"own_wait_ns\": %llu}\n", (unsigned long long)(now_ns() - began));
}

/* Needs wraps_syscall.so. */
static ucontext_t scheduler, fibre;

static void switch_to_scheduler(void)
{
    swapcontext(&fibre, &scheduler);
}

static void join_in_fibre(void)
{
    static struct {
        void (*block)(void);
        char rest[2048];
    } record = {.block = switch_to_scheduler};
    memset(record.rest, 1, sizeof record.rest);
    int value = 0;
    thrd_join((thrd_t)&record, &value);
}

/* pthread_exit() would trip over a clean-up on the fibre's stack. */
static void *abandon_fibre(void *unused)
{
    static char stack[1 << 16];
    getcontext(&fibre);
    fibre.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&fibre, join_in_fibre, 0);
    swapcontext(&scheduler, &fibre);
    memset(stack, 1, sizeof stack);
    pthread_exit(unused);
}

static void foreign_join(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, abandon_fibre, NULL) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
    int value = 0;
    REQUIRE(thrd_join(7, &value) == thrd_success && value == 7);
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        {"lock", slow_holder},
        {"operations", operations},
        {"vector", vector},
        {"no-waits", no_waits},
        {"endings", endings},
        {"fleeting", fleeting},
        {"once", once},
        {"joins", joins},
        {"yields", yields},
        {"naps", naps_and_yields},
        {"foreign-join", foreign_join},
        {NULL, NULL},
    };
    (void)argc;
    return run_scenario(scenarios, argv);
}
