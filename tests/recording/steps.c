#include "tests/recording/steps.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <wordexp.h>

enum {
    SHARDS = 500,
    WORKERS = 200,
    MANY_HOLDS = 2000,
    LONGEST_LIFE_S = 100,
};

pthread_mutex_t worker_lock = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t other_lock = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t shards[SHARDS];

static void wait_once_for(pthread_mutex_t *mutex)
{
    const struct timespec past = {1, 0};
    pthread_mutex_lock(mutex);
    REQUIRE(pthread_mutex_timedlock(mutex, &past) == ETIMEDOUT);
    pthread_mutex_unlock(mutex);
}

static void contend(void)
{
    wait_once_for(&worker_lock);
}

/* Far more than a profile's first size holds. */
static void grow(void)
{
    for (int i = 0; i < SHARDS; i++)
        wait_once_for(&shards[i]);
}

static void nest(pthread_mutex_t *outer, pthread_mutex_t *inner)
{
    pthread_mutex_lock(outer);
    pthread_mutex_lock(inner);
    pthread_mutex_unlock(inner);
    pthread_mutex_unlock(outer);
}

static void invert(void)
{
    nest(&worker_lock, &other_lock);
    nest(&other_lock, &worker_lock);
}

static void deadlock(void)
{
    nest(&worker_lock, &worker_lock);
}

static void hold_too_many(void)
{
    static pthread_mutex_t held[MANY_HOLDS];
    for (int i = 0; i < MANY_HOLDS; i++)
        pthread_mutex_lock(&held[i]);
    for (int i = MANY_HOLDS; i-- > 0;)
        pthread_mutex_unlock(&held[i]);
}

static void go_on_in_child(void)
{
    const pid_t child = fork();
    if (child != 0)
        end_with(child);
}

/* No atfork handler runs. */
static void go_on_in_clone(void)
{
    const pid_t child = (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
    if (child != 0)
        end_with(child);
}

/* The rest is done by each of them, side by side. */
static void go_on_in_workers(void)
{
    for (int i = 0; i < WORKERS; i++) {
        const pid_t child = fork();
        REQUIRE(child >= 0);
        if (child == 0)
            return;
    }
    for (int i = 0, status = 0; i < WORKERS; i++)
        REQUIRE(wait(&status) > 0 && status == 0);
    _exit(0);
}

static void become_daemon(void)
{
    REQUIRE(daemon(1, 0) == 0);
    alarm(LONGEST_LIFE_S);
}

static void ignore_term(void)
{
    signal(SIGTERM, SIG_IGN);
}

/* Until the test makes the file "go". */
static void await(void)
{
    REQUIRE(access("waiting", F_OK) == 0 || close(creat("waiting", 0666)) == 0);
    for (int looks = 0; access("go", F_OK) != 0; looks++) {
        REQUIRE(looks < LONGEST_LIFE_S * 100 && access("waiting", F_OK) == 0);
        usleep(10000);
    }
}

static void forget_environment(void)
{
    clearenv();
}

static void expand_a_word(void)
{
    wordexp_t words;
    REQUIRE(wordexp("$(echo)", &words, 0) == 0);
}

static void spawn_bare_shell(void)
{
    pid_t child = 0;
    char *arguments[] = {"sh", "-c", ":", NULL};
    REQUIRE(posix_spawn(&child, "/bin/sh", NULL, NULL, arguments, arguments + 3) == 0 &&
            waitpid(child, NULL, 0) == child);
}

static void exec_badly(void)
{
    const char *volatile none = NULL;
    char *const *volatile wild = (char *const *)8;
    char *arguments[] = {"sh", NULL};
    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): it is what is tested. */
    REQUIRE(execl(none, "sh", NULL) == -1 && errno == EFAULT);
    REQUIRE(execve("/bin/sh", arguments, wild) == -1 && errno == EFAULT);
}

static void exec_long_list(void)
{
#define TEN "x", "x", "x", "x", "x", "x", "x", "x", "x", "x"
    char *environment[] = {"MORE=2", NULL};
    execle("/bin/sh", "sh", "-c", "exit $(($# + MORE))", "sh", TEN, TEN, TEN, TEN, NULL,
           environment);
}

static void exit_42(void)
{
    _exit(42);
}

static const struct step actions[] = {
    {"contend", contend},
    {"grow", grow},
    {"invert", invert},
    {"deadlock", deadlock},
    {"hold-too-many", hold_too_many},
    {"fork", go_on_in_child},
    {"clone", go_on_in_clone},
    {"workers", go_on_in_workers},
    {"daemon", become_daemon},
    {"ignore-term", ignore_term},
    {"await", await},
    {"clearenv", forget_environment},
    {"wordexp", expand_a_word},
    {"bare-shell", spawn_bare_shell},
    {"exec-badly", exec_badly},
    {"long-list", exec_long_list},
    {"exit-42", exit_42},
    {NULL, NULL},
};

static const struct step *find(const struct step *steps, const char *name)
{
    while (steps->name && strcmp(steps->name, name) != 0)
        steps++;
    return steps->name ? steps : NULL;
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        const struct step *step = find(actions, argv[i]);
        if (!step)
            step = find(confinements, argv[i]);
        if (!step && i + 1 < argc)
            launch(argv[i], argv + i + 1);
        REQUIRE(step != NULL);
        step->take();
    }
    return 0;
}
