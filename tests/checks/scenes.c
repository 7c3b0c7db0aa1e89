#include "tests/checks/scenes.h"

#include "../asleep.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/wait.h>

enum {
    MOST_SCENES = 200,
    TIME_OUT_SECONDS = 60
};

pthread_mutex_t first, second, third, outer;
pthread_rwlock_t table, ledger;
pthread_cond_t changed;

static struct {
    const char *name;
    void (*run)(void);
} scenes[MOST_SCENES];
static size_t scene_count;
static pthread_barrier_t pair;
static _Thread_local struct task *own_task;

void add_scene(const char *name, void (*run)(void))
{
    EXPECT(scene_count < MOST_SCENES);
    scenes[scene_count].name = name;
    scenes[scene_count++].run = run;
}

void expect(int holds, const char *condition)
{
    if (!holds) {
        fprintf(stderr, "failed: %s\n", condition);
        _exit(1);
    }
}

static void *run_task(void *task)
{
    own_task = task;
    pthread_setname_np(pthread_self(), "<task>\x1b");
    own_task->run();
    return NULL;
}

struct task *start(void (*run)(void))
{
    struct task *task = calloc(1, sizeof *task);
    task->run = run;
    EXPECT(pthread_create(&task->thread, NULL, run_task, task) == 0);
    return task;
}

void about_to_block(void)
{
    own_task->tid = gettid();
}

void wait_until_blocked(const struct task *task)
{
    while (!task->tid || !is_asleep(task->tid))
        usleep(1000);
}

struct task *start_until_blocked(void (*run)(void))
{
    struct task *task = start(run);
    wait_until_blocked(task);
    return task;
}

void finish(struct task *task)
{
    pthread_join(task->thread, NULL);
    free(task);
}

void in_a_thread(void (*run)(void))
{
    finish(start(run));
}

void in_a_child(void (*run)(void))
{
    if (fork() == 0) {
        alarm(TIME_OUT_SECONDS);
        run();
        _exit(0);
    }
    int status = 1;
    EXPECT(wait(&status) > 0 && status == 0);
}

void meet(void)
{
    pthread_barrier_wait(&pair);
}

void lock(pthread_mutex_t *mutex)
{
    errno = EDOM;
    EXPECT(pthread_mutex_lock(mutex) == 0 && errno == EDOM);
}

void unlock(pthread_mutex_t *mutex)
{
    errno = EDOM;
    EXPECT(pthread_mutex_unlock(mutex) == 0 && errno == EDOM);
}

void nest(pthread_mutex_t *around, pthread_mutex_t *inside)
{
    lock(around);
    lock(inside);
    unlock(inside);
    unlock(around);
}

void make_mutex(pthread_mutex_t *mutex, int type, int shared, int robust)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, type);
    pthread_mutexattr_setpshared(&attributes, shared);
    pthread_mutexattr_setrobust(&attributes, robust);
    EXPECT(pthread_mutex_init(mutex, &attributes) == 0);
}

void prefer_writers(pthread_rwlock_t *rwlock)
{
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    EXPECT(pthread_rwlock_init(rwlock, &attributes) == 0);
}

struct timespec in_ms(long ms)
{
    struct timespec at;
    clock_gettime(CLOCK_REALTIME, &at);
    const long ns = at.tv_nsec + ms * 1000000;
    return (struct timespec){at.tv_sec + ns / 1000000000, ns % 1000000000};
}

long status_in(const char *path, const char *label)
{
    FILE *status = fopen(path, "re");
    char line[256];
    long number = 0;
    while (fgets(line, sizeof line, status))
        if (strncmp(line, label, strlen(label)) == 0)
            number = strtol(line + strlen(label), NULL, 10);
    fclose(status);
    EXPECT(number > 0);
    return number;
}

/* Runs the scenes that are named, in turn. */
int main(int argc, char **argv)
{
    EXPECT(dlsym(RTLD_DEFAULT, "lockshim_algorithm") != NULL);
    alarm(TIME_OUT_SECONDS);
    pthread_barrier_init(&pair, NULL, 2);
    for (int word = 1; word < argc; word++) {
        size_t i = 0;
        while (i < scene_count && strcmp(scenes[i].name, argv[word]) != 0)
            i++;
        EXPECT(i < scene_count);
        scenes[i].run();
    }
    puts("finished");
    return 0;
}
