/* usage: PROGRAM SCENE [fixed], or PROGRAM --list */
#include "tests/shake/scene.h"

enum {
    MOST_SCENES = 100,
    MOST_TOGETHER = 16,
};

bool fixed;

static struct {
    const char *name;
    const char *traits;
    void (*run)(void);
} scenes[MOST_SCENES];
static size_t scene_count;

void scene_add(const char *name, const char *traits, void (*run)(void))
{
    EXPECT(scene_count < MOST_SCENES);
    scenes[scene_count].name = name;
    scenes[scene_count].traits = traits;
    scenes[scene_count++].run = run;
}

void scene_fail(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: expected %s\n", basename(file), line, condition);
    abort();
}

pthread_t spawn(routine *run, intptr_t argument)
{
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, run, (void *)argument) == 0);
    return thread;
}

void *join(pthread_t thread)
{
    void *result = NULL;
    EXPECT(pthread_join(thread, &result) == 0);
    return result;
}

void together(routine *const *routines)
{
    pthread_t threads[MOST_TOGETHER];
    intptr_t count = 0;
    for (; routines[count] != NULL; count++)
        threads[count] = spawn(routines[count], count);
    for (intptr_t i = 0; i < count; i++)
        join(threads[i]);
}

struct timespec in_ms(clockid_t clock, long ms)
{
    struct timespec time;
    clock_gettime(clock, &time);
    const long ns = time.tv_nsec + ms % 1000 * 1000000;
    return (struct timespec){time.tv_sec + ms / 1000 + ns / 1000000000, ns % 1000000000};
}

int main(int argc, char **argv)
{
    const bool lists = argc == 2 && strcmp(argv[1], "--list") == 0;
    fixed = argc > 2 && strcmp(argv[2], "fixed") == 0;
    for (size_t i = 0; i < scene_count && argc > 1; i++)
        if (lists) {
            printf("%s %s\n", scenes[i].name, scenes[i].traits);
        } else if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].run();
            return 0;
        }
    return lists ? 0 : 2;
}
