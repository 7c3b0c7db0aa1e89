/* Processes that end badly, multiply, or take the profile's resources away, for survival.sh. */
#include "tests/profile/plant.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    SHARDS = 500
};

pthread_mutex_t first_lock = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t second_lock = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t shards[SHARDS];

static void once(void)
{
    contend(&first_lock, 10);
}

static void killed(void)
{
    once();
    raise(SIGKILL);
}

static void quits(void)
{
    once();
    _exit(3);
}

static void crashes(void)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    once();
    raise(SIGSEGV);
}

static void hangs(void)
{
    struct waiter waiter;
    pthread_mutex_lock(&second_lock);
    start_waiter(&waiter, pass_through, &second_lock);
    sleep_ms(30);
    killed();
}

static void execs(void)
{
    contend(&second_lock, 0);
    REQUIRE(chdir("/") == 0);
    execl("/proc/self/exe", "endings", "once", NULL);
    REQUIRE(!"exec");
}

static void reap(pid_t child)
{
    int status = -1;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

/* The parent has a waiter, and a finished wait not yet in its tables, when it forks. */
static void forks(void)
{
    struct waiter waiter;
    pthread_mutex_lock(&first_lock);
    time_out_on(&first_lock);
    start_waiter(&waiter, pass_through, &first_lock);
    REQUIRE(chdir("/") == 0);
    pid_t child = fork();
    if (child == 0) {
        pthread_mutex_unlock(&first_lock);
        for (int i = 0; i < 4; i++)
            contend(&first_lock, 0);
        _exit(0);
    }
    reap(child);
    child = fork();
    if (child == 0)
        _exit(0);
    reap(child);
    pthread_mutex_unlock(&first_lock);
    join_waiter(&waiter);
}

/* Needs far more than the file's first size. */
static void grows(void)
{
    for (int i = 0; i < SHARDS; i++) {
        pthread_mutex_lock(&shards[i]);
        time_out_on(&shards[i]);
        pthread_mutex_unlock(&shards[i]);
    }
}

static void reuses_descriptors(void)
{
    const int own = open("own-file", O_RDWR | O_CREAT | O_EXCL, 0600);
    REQUIRE(own >= 0);
    for (int descriptor = 3; descriptor < 900; descriptor++)
        if (descriptor != own)
            REQUIRE(dup2(own, descriptor) == descriptor);
    grows();
    struct stat status;
    for (int descriptor = 3; descriptor < 900; descriptor++)
        REQUIRE(fstat(descriptor, &status) == 0 && status.st_size == 0);
}

/* As after chroot or setuid, the path no longer leads to the file. */
static void loses_path(void)
{
    REQUIRE(rename("data", "moved") == 0);
    grows();
    REQUIRE(rename("moved", "data") == 0);
}

int main(int argc, char **argv)
{
    (void)argc;
    static const struct scenario scenarios[] = {
        {"once", once},
        {"killed", killed},
        {"quits", quits},
        {"crashes", crashes},
        {"hangs", hangs},
        {"execs", execs},
        {"forks", forks},
        {"grows", grows},
        {"reuses-descriptors", reuses_descriptors},
        {"loses-path", loses_path},
        {NULL, NULL},
    };
    return run_scenario(scenarios, argv);
}
