/* A forked child inherits queues whose threads do not exist. Its own threads then reuse their
 * stacks. */
#include "suites.h"

#include <dlfcn.h>
#include <unistd.h>

typedef pid_t fork_function(void);

static struct stage *stage_for_handler;

static void reopen(struct stage *stage)
{
    stage_open(stage);
    if (stage->scene->family != BARRIER)
        OK(stage_pass(stage));
}

static void early_child_handler(void)
{
    if (stage_for_handler)
        reopen(stage_for_handler);
}

/* Registered before the shim's constructor runs, so called before any handler of the shim. */
static void register_early_handler(void)
{
    pthread_atfork(NULL, NULL, early_child_handler);
}

__attribute__((used, section(".preinit_array"))) static void (*const preinit)(void) =
    register_early_handler;

static fork_function *fork_without_handlers(void)
{
    return (fork_function *)dlsym(RTLD_DEFAULT, "_Fork");
}

static void reopen_and_play(struct stage *stage)
{
    reopen(stage);
    stage_play(stage);
}

static void reinitialise_and_play(struct stage *stage)
{
    stage_init(stage, (int)(stage->scene - scenes), stage->waiters, PTHREAD_PROCESS_PRIVATE);
    stage_play(stage);
    stage_destroy(stage);
}

static void fork_with_waiters(struct stage *stage, fork_function *do_fork,
                              void (*in_child)(struct stage *))
{
    struct task waiters[2];
    stage_fill(stage, waiters);
    pid_t child = do_fork();
    if (child == 0) {
        in_child(stage);
        _exit(0);
    }
    expect_clean_exit(child);
    stage_drain(stage, waiters);
}

START_TEST(child_goes_on_using_the_object)
{
    fork_with_waiters(stage_create(_i, 2), fork, reopen_and_play);
}
END_TEST

START_TEST(child_releases_in_an_early_atfork_handler)
{
    stage_for_handler = stage_create(_i, 2);
    fork_with_waiters(stage_for_handler, fork, stage_play);
}
END_TEST

/* Such a child may not start threads. */
START_TEST(child_of_fork_without_handlers_releases)
{
    if (fork_without_handlers())
        fork_with_waiters(stage_create(_i, 2), fork_without_handlers(), reopen);
    else
        note_skip("this glibc has no _Fork");
}
END_TEST

START_TEST(child_initialises_the_object_again)
{
    fork_with_waiters(stage_create(_i, 2), fork, reinitialise_and_play);
}
END_TEST

START_TEST(child_has_its_own_thread_id)
{
    pthread_mutex_t inherited = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    pthread_mutex_t fresh = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    OK(pthread_mutex_lock(&inherited));
    pid_t child = _i && fork_without_handlers() ? fork_without_handlers()() : fork();
    if (child == 0) {
        EXPECT_EQ(pthread_mutex_unlock(&inherited), EPERM);
        OK(pthread_mutex_lock(&fresh));
        EXPECT_EQ(fresh.__data.__owner, gettid());
        _exit(0);
    }
    expect_clean_exit(child);
    OK(pthread_mutex_unlock(&inherited));
}
END_TEST

void add_fork_tests(enum family family)
{
    add_scenes(child_initialises_the_object_again, UNEMULATED, family);
    if (family == MUTEX)
        add_loop(child_has_its_own_thread_id, ANYWHERE, 2);
    /* glibc's own condvar and rwlock wait for the threads that are gone. */
    if (on_glibc(family) && (family == COND || family == RWLOCK))
        return;
    add_scenes(child_goes_on_using_the_object, UNEMULATED, family);
    add_scenes(child_releases_in_an_early_atfork_handler, UNEMULATED, family);
    add_scenes(child_of_fork_without_handlers_releases, UNEMULATED, family);
}
