/* Usage: scenes SCENE...
 * Plays the correct scenes in this process and each faulty one in a child, so that a detector does
 * not fold one scene's report into another's. First prints the algorithms that are in effect. */
#include "scenes.h"

#include <lockshim.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    TIMEOUT_SECONDS = 90
};

static atomic_int current_stage;

void give_up(const char *condition, const char *file, int line)
{
    dprintf(STDERR_FILENO, "%s:%d: gave up: %s\n", file, line, condition);
    _exit(3);
}

struct actor {
    pthread_t thread;
    void (*part)(int);
    int number;
};

static void *act(void *context)
{
    const struct actor *actor = context;
    actor->part(actor->number);
    return NULL;
}

void together(int count, void (*part)(int))
{
    struct actor actors[THREADS];
    atomic_exchange(&current_stage, 0);
    for (int i = 0; i < count; i++) {
        actors[i] = (struct actor){.part = part, .number = i};
        REQUIRE(pthread_create(&actors[i].thread, NULL, act, &actors[i]) == 0);
    }
    for (int i = 0; i < count; i++)
        REQUIRE(pthread_join(actors[i].thread, NULL) == 0);
}

void linger(void)
{
    usleep(200);
}

/* Helgrind and DRD take an atomic read-modify-write for a read. */
void reach(int stage)
{
    atomic_exchange_explicit(&current_stage, stage, memory_order_relaxed);
}

void await(int stage)
{
    while (atomic_load_explicit(&current_stage, memory_order_relaxed) < stage)
        linger();
}

const struct timespec *in_an_hour(clockid_t clock, struct timespec *at)
{
    clock_gettime(clock, at);
    at->tv_sec += 3600;
    return at;
}

static const struct scene *find(const struct scene *scene, const char *name)
{
    while (scene->name && strcmp(scene->name, name) != 0)
        scene++;
    return scene->name ? scene : NULL;
}

static void play_in_child(const struct scene *scene)
{
    REQUIRE(scene != NULL);
    pid_t child = fork();
    if (child == 0) {
        alarm(TIMEOUT_SECONDS);
        scene->play();
        _exit(0);
    }
    int status;
    REQUIRE(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) != 3);
}

int main(int argc, char **argv)
{
    static const char *const primitives[] = {"mutex", "cond", "rwlock", "barrier", "sem"};
    for (int i = 0; lockshim_algorithm_of("mutex") && i < 5; i++)
        dprintf(STDOUT_FILENO, "%s=%s\n", primitives[i], lockshim_algorithm_of(primitives[i]));
    if (getenv("SCENES_SHOW_PRELOAD"))
        dprintf(STDOUT_FILENO, "preload=%s\n", getenv("LD_PRELOAD"));
    for (int i = 1; i < argc; i++) {
        dprintf(STDERR_FILENO, "scene %s\n", argv[i]);
        alarm(TIMEOUT_SECONDS);
        const struct scene *correct = find(correct_scenes, argv[i]);
        if (correct)
            correct->play();
        else
            play_in_child(find(faulty_scenes, argv[i]));
    }
    dprintf(STDERR_FILENO, "scene exit\n");
    return 0;
}
