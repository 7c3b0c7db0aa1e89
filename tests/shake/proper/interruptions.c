/* Correct programs with signals, cancellation and time-outs. */
#include "tests/shake/scene.h"

#include <fcntl.h>
#include <poll.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/time.h>
#include <sys/wait.h>

static pthread_mutex_t lock = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static sem_t posted;
static atomic_bool is_done;
static atomic_int count;

static void handle(int signal, void (*handler)(int), int flags)
{
    sigaction(signal, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL);
}

static void post(int signal)
{
    (void)signal;
    sem_post(&posted);
}

static void note(int signal)
{
    (void)signal;
    count++;
}

THREAD(await_post)
{
    EXPECT(sem_wait(&posted) == 0);
    return NULL;
}

SCENE(handler_posts, "")
{
    sem_init(&posted, 0, 0);
    handle(SIGALRM, post, SA_RESTART);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 8000}}, NULL);
    TOGETHER(await_post);
}

THREAD(be_interrupted)
{
    struct timespec rest = {100, 0};
    if (argument == NULL)
        EXPECT(sem_wait(&posted) == -1 && errno == EINTR);
    else
        EXPECT(nanosleep(&rest, &rest) == -1 && errno == EINTR && rest.tv_sec > 50);
    is_done = true;
    return NULL;
}

SCENE(signals_interrupt, "uninjected")
{
    sem_init(&posted, 0, 0);
    handle(SIGUSR1, note, 0);
    for (intptr_t form = 0; form < 2; form++) {
        is_done = false;
        const pthread_t waiter = spawn(be_interrupted, form);
        for (; !is_done; usleep(200))
            pthread_kill(waiter, SIGUSR1);
        join(waiter);
    }
}

static sigjmp_buf way_out;

static void jump_out(int signal)
{
    siglongjmp(way_out, signal);
}

THREAD(leave_by_jump)
{
    if (sigsetjmp(way_out, 1) == 0) {
        is_done = true;
        for (;;)
            sleep(100);
    }
    LOCKED(&lock, count++);
    return NULL;
}

SCENE(handler_jumps, "")
{
    handle(SIGUSR1, jump_out, 0);
    const pthread_t sleeper = spawn(leave_by_jump, 0);
    while (!is_done)
        sched_yield();
    pthread_kill(sleeper, SIGUSR1);
    join(sleeper);
    EXPECT(count == 1);
}

THREAD(count_with_signals_blocked)
{
    sigset_t all;
    sigfillset(&all);
    LOCKED(&lock, count++);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    LOCKED(&lock, count++);
    return NULL;
}

SCENE(own_use_of_sigtrap, "")
{
    TOGETHER(count_with_signals_blocked, count_with_signals_blocked);
    handle(SIGTRAP, note, 0);
    TOGETHER(count_with_signals_blocked);
    raise(SIGTRAP);
    EXPECT(count == 7);
}

static void post_from_timer(union sigval value)
{
    (void)value;
    LOCKED(&lock, is_done = true; pthread_cond_signal(&changed));
}

THREAD(await_flag)
{
    LOCKED(&lock, while (!is_done) pthread_cond_wait(&changed, &lock));
    return NULL;
}

SCENE(glibcs_own_thread, "")
{
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD};
    event.sigev_notify_function = post_from_timer;
    EXPECT(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
    timer_settime(timer, 0, &(struct itimerspec){.it_value = {0, 5000000}}, NULL);
    TOGETHER(await_flag);
}

static void unlock(void *mutex)
{
    EXPECT(pthread_mutex_unlock(mutex) == 0);
}

static void wait_on_condvar(void)
{
    pthread_mutex_lock(&lock);
    pthread_cleanup_push(unlock, &lock);
    while (!is_done)
        pthread_cond_wait(&changed, &lock);
    pthread_cleanup_pop(1);
}

THREAD(wait_for_ever)
{
    const intptr_t form = (intptr_t)argument;
    if (form == 4)
        /* NOLINTNEXTLINE(cert-pos47-c) */
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    while (!is_done)
        if (form == 0)
            wait_on_condvar();
        else if (form == 1)
            sem_wait(&posted);
        else if (form == 2)
            sleep(100);
        else if (form == 3)
            pause();
    return NULL;
}

SCENE(cancellation, "")
{
    sem_init(&posted, 0, 0);
    pthread_t threads[5];
    for (intptr_t form = 0; form < 5; form++)
        threads[form] = spawn(wait_for_ever, form);
    for (int i = 0; i < 5; i++)
        EXPECT(pthread_cancel(threads[i]) == 0 && join(threads[i]) == PTHREAD_CANCELED);
}

THREAD(wait_uncancellably)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    EXPECT(sem_wait(&posted) == 0);
    count++;
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    sem_wait(&posted);
    return NULL;
}

SCENE(cancellation_disabled, "")
{
    sem_init(&posted, 0, 0);
    const pthread_t waiter = spawn(wait_uncancellably, 0);
    pthread_cancel(waiter);
    sem_post(&posted);
    EXPECT(join(waiter) == PTHREAD_CANCELED && count == 1);
}

static bool has_come(clockid_t clock, struct timespec time)
{
    const struct timespec now = in_ms(clock, 0);
    return now.tv_sec != time.tv_sec ? now.tv_sec > time.tv_sec : now.tv_nsec >= time.tv_nsec;
}

static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
static pthread_mutex_t held = PTHREAD_MUTEX_INITIALIZER;

THREAD(time_out)
{
    const intptr_t form = (intptr_t)argument;
    const clockid_t clock = form % 2 == 0 ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    const struct timespec end = in_ms(clock, 2 + form % 3);
    if (form == 0)
        LOCKED(&lock, EXPECT(pthread_cond_timedwait(&changed, &lock, &end) == ETIMEDOUT));
    else if (form == 1)
        EXPECT(sem_clockwait(&posted, clock, &end) == -1 && errno == ETIMEDOUT);
    else if (form == 2)
        EXPECT(pthread_mutex_timedlock(&held, &end) == ETIMEDOUT);
    else if (form == 3)
        EXPECT(pthread_rwlock_clockrdlock(&table, clock, &end) == ETIMEDOUT);
    else if (form == 4)
        EXPECT(usleep(4000) == 0);
    else
        EXPECT(clock_nanosleep(clock, TIMER_ABSTIME, &end, NULL) == 0);
    EXPECT(has_come(clock, end));
    return NULL;
}

/* No wake-up is spurious, and nothing ends early. */
SCENE(time_outs, "uninjected")
{
    sem_init(&posted, 0, 0);
    pthread_rwlock_wrlock(&table);
    LOCKED(&held, TOGETHER(time_out, time_out, time_out, time_out, time_out, time_out));
    pthread_rwlock_unlock(&table);
    const pthread_t waiter = spawn(await_post, 0);
    const struct timespec end = in_ms(CLOCK_REALTIME, 1);
    EXPECT(pthread_timedjoin_np(waiter, NULL, &end) == ETIMEDOUT && has_come(CLOCK_REALTIME, end));
    sem_post(&posted);
    join(waiter);
}

THREAD(work_then_post)
{
    for (int i = 0; i < 2000; i++)
        LOCKED(&lock, count++);
    usleep(1000);
    sem_post(&posted);
    return NULL;
}

SCENE(generous_time_out, "uninjected")
{
    sem_init(&posted, 0, 0);
    const struct timespec end = in_ms(CLOCK_REALTIME, 30000);
    const pthread_t worker = spawn(work_then_post, 0);
    EXPECT(sem_timedwait(&posted, &end) == 0);
    join(worker);
}

static void post_slowly(int signal)
{
    (void)signal;
    poll(NULL, 0, 20);
    sem_post(&posted);
}

THREAD(wait_until_done)
{
    LOCKED(&lock, while (!is_done) pthread_cond_wait(&changed, &lock));
    return NULL;
}

static void let_go(pthread_t waiter)
{
    LOCKED(&lock, is_done = true; pthread_cond_broadcast(&changed));
    join(waiter);
}

/* Once it runs, the process has no handler. */
SCENE(one_shot_handler, "uninjected")
{
    sem_init(&posted, 0, 0);
    handle(SIGUSR1, post_slowly, (int)SA_RESETHAND);
    const pthread_t waiter = spawn(wait_until_done, 0);
    usleep(1000);
    pthread_kill(waiter, SIGUSR1);
    while (sem_wait(&posted) != 0)
        continue;
    let_go(waiter);
}

THREAD(join_when_cancelled)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    count = 1;
    sem_wait(&posted);
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    pthread_join((pthread_t)argument, NULL);
    return NULL;
}

SCENE(cancellation_kept_for_a_join, "")
{
    sem_init(&posted, 0, 0);
    const pthread_t waiter = spawn(wait_until_done, 0);
    const pthread_t joiner = spawn(join_when_cancelled, (intptr_t)waiter);
    while (count == 0)
        sched_yield();
    pthread_cancel(joiner);
    usleep(1000);
    sem_post(&posted);
    EXPECT(join(joiner) == PTHREAD_CANCELED);
    let_go(waiter);
}

SCENE(child_idles_until_killed, "uninjected slow")
{
    const pid_t child = fork();
    if (child == 0)
        TOGETHER(wait_until_done);
    usleep(100000);
    int status = 0;
    EXPECT(kill(child, SIGKILL) == 0 && waitpid(child, &status, 0) == child && WIFSIGNALED(status));
}

THREAD(block_often)
{
    while (!is_done)
        poll(NULL, 0, 2);
    return NULL;
}

SCENE(lowest_descriptor, "slow")
{
    const bool is_promised = syscall(436 /* close_range */, ~0U, ~0U, 0) == 0;
    const pthread_t blockers[] = {spawn(block_often, 0), spawn(block_often, 0)};
    for (int i = 0; is_promised && i < 60000; i++)
        EXPECT(close(0) == 0 && open("/dev/null", O_RDONLY) == 0);
    is_done = true;
    join(blockers[0]);
    join(blockers[1]);
}
