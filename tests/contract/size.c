/* No limit on threads or locks, no memory per lock, and little stack. */
#include "suites.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    THREADS = 2000,
    OBJECTS = 30000
};

START_TEST(thousands_of_threads_wait_at_once)
{
    static struct task waiters[THREADS];
    struct stage *stage = stage_create(_i, THREADS);
    task_stack_size = PTHREAD_STACK_MIN + 16384;
    stage_close(stage);
    for (int i = 0; i < THREADS; i++)
        task_start(&waiters[i], stage_pass, stage);
    for (int i = 0; i < THREADS; i++)
        if (!task_is_parked(&waiters[i]))
            EXPECT(task_parks(&waiters[i]));
    stage_drain(stage, waiters);
    stage_destroy(stage);
}
END_TEST

START_TEST(threads_with_the_smallest_stack_wait)
{
    task_stack_size = PTHREAD_STACK_MIN;
    stage_play(stage_create(_i, 2));
}
END_TEST

static struct stage stages[OBJECTS];

static void use_all_objects(int scene, int count)
{
    for (int i = 0; i < count; i++)
        stage_init(&stages[i], scene, 0, PTHREAD_PROCESS_PRIVATE);
    for (int i = 0; i < count; i++)
        stage_close(&stages[i]);
    if (scenes[scene].family != BARRIER) {
        struct task waiter;
        task_block(&waiter, stage_pass, &stages[count - 1]);
        stage_open(&stages[--count]);
        OK(task_finish(&waiter));
    }
    /* Oldest first: locks need not be released like a stack. */
    for (int i = 0; i < count; i++) {
        stage_open(&stages[i]);
        OK(stage_pass(&stages[i]));
    }
}

START_TEST(thousands_of_objects_are_held_at_once)
{
    use_all_objects(_i, OBJECTS / 10);
}
END_TEST

/* smaps counts pages; the figures in status and statm are estimates. */
static long anonymous_kilobytes(void)
{
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    EXPECT(file);
    char line[256];
    long kilobytes = -1;
    while (fgets(line, sizeof line, file))
        if (strncmp(line, "Anonymous:", strlen("Anonymous:")) == 0)
            kilobytes = strtol(strchr(line, ':') + 1, NULL, 10);
    OK(fclose(file));
    EXPECT(kilobytes > 0);
    return kilobytes;
}

START_TEST(uncontended_objects_cost_no_memory)
{
    memset(stages, 1, sizeof stages);
    use_all_objects(_i, 100);
    long before = anonymous_kilobytes();
    use_all_objects(_i, OBJECTS);
    long grown = (anonymous_kilobytes() - before) * 1024;
    /* Less than half a pointer each leaves room for tables of a fixed size. */
    if (grown >= OBJECTS * (long)sizeof(void *) / 2)
        FAIL("%d objects took %ld bytes", OBJECTS, grown);
}
END_TEST

void add_size_tests(enum family family)
{
    add_scenes(threads_with_the_smallest_stack_wait, ANYWHERE, family);
    add_scenes(thousands_of_objects_are_held_at_once, ANYWHERE, family);
    add_scenes(uncontended_objects_cost_no_memory, NATIVE UNOBSERVED SLOW, family);
    add_scenes(thousands_of_threads_wait_at_once, NATIVE SLOW, family);
}
