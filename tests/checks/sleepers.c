/* A thread that is confirming a deadlock sleeps as it would on glibc. */
#include "tests/checks/scenes.h"

#include <signal.h>
#include <string.h>
#include <sys/mman.h>

enum {
    CONTENDED = 2,
};

static union {
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
} * page;
static struct task *sleeper;
static _Atomic int passed;
static int shared, robust, is_rwlock;

static void initialise(void)
{
    if (is_rwlock)
        EXPECT(pthread_rwlock_init(&page->rwlock, NULL) == 0);
    else
        make_mutex(&page->mutex, PTHREAD_MUTEX_NORMAL, shared, robust);
}

static void map(void)
{
    const int sharing = shared ? MAP_SHARED : MAP_PRIVATE;
    page = mmap(NULL, sizeof *page, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);
    initialise();
}

static void wait_for_the_page(void)
{
    about_to_block();
    if (is_rwlock)
        pthread_rwlock_wrlock(&page->rwlock);
    else
        lock(&page->mutex);
    passed++;
}

static void take_the_page(void)
{
    if (is_rwlock)
        pthread_rwlock_rdlock(&page->rwlock);
    else
        lock(&page->mutex);
}

static void take_twice(void)
{
    take_the_page();
    wait_for_the_page();
}

SCENE(in_shared_memory)
{
    shared = 1;
}

SCENE(robustly)
{
    robust = 1;
}

SCENE(on_an_rwlock)
{
    is_rwlock = 1;
}

SCENE(sleep_on_own_lock)
{
    map();
    sleeper = start_until_blocked(take_twice);
}

static void hold_the_page_and_want_first(void)
{
    take_the_page();
    meet();
    meet();
    about_to_block();
    lock(&first);
}

static void close_the_cycle(void)
{
    struct task *other = start(hold_the_page_and_want_first);
    meet();
    lock(&first);
    meet();
    wait_until_blocked(other);
    wait_for_the_page();
}

SCENE(sleep_in_a_cycle)
{
    map();
    sleeper = start_until_blocked(close_the_cycle);
}

SCENE(word_is_contended)
{
    EXPECT(page->mutex.__data.__lock == CONTENDED);
}

SCENE(then_initialised)
{
    initialise();
}

SCENE(then_zeroed)
{
    memset(page, 0, sizeof *page);
}

SCENE(then_reused)
{
    memset(page, 'x', sizeof *page);
}

SCENE(then_unmapped)
{
    EXPECT(munmap(page, sizeof *page) == 0);
}

/* The test has seen the finding by then. */
SCENE(after_the_finding)
{
    getchar();
}

SCENE(sleeps_on)
{
    usleep(300 * 1000);
    wait_until_blocked(sleeper);
    EXPECT(passed == 0);
}

SCENE(still_reused)
{
    for (size_t i = 0; i < sizeof *page; i++)
        EXPECT(((const char *)page)[i] == 'x');
}

SCENE(seldom_woken)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/self/task/%d/status", sleeper->tid);
    EXPECT(status_in(path, "voluntary_ctxt_switches:") < 25);
}

static void do_nothing(int number)
{
    (void)number;
}

SCENE(signalled)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = do_nothing, .sa_flags = SA_RESTART}, NULL);
    pthread_kill(sleeper->thread, SIGUSR1);
}

static void unlock_the_page(void)
{
    if (is_rwlock)
        pthread_rwlock_unlock(&page->rwlock);
    else
        unlock(&page->mutex);
}

SCENE(unlocked_for_it)
{
    unlock_the_page();
}

SCENE(unlocked_by_a_child)
{
    in_a_child(unlock_the_page);
}

SCENE(runs_on)
{
    finish(sleeper);
    EXPECT(passed == 1);
}

static void pass_through(void)
{
    wait_for_the_page();
    unlock_the_page();
}

static void take_twice_and_leave(void)
{
    take_twice();
    unlock_the_page();
}

/* The one wake-up goes to the thread that is confirming, and the others depend on it. */
SCENE(others_sleep_behind_it)
{
    map();
    struct task *tasks[] = {start_until_blocked(take_twice_and_leave),
                            start_until_blocked(pass_through), start_until_blocked(pass_through)};
    unlock_the_page();
    for (int i = 0; i < 3; i++)
        finish(tasks[i]);
}

SCENE(it_keeps_readers_out)
{
    is_rwlock = 1;
    map();
    prefer_writers(&page->rwlock);
    sleeper = start_until_blocked(take_twice);
    EXPECT(pthread_rwlock_tryrdlock(&page->rwlock) == EBUSY);
}
