/* Usage: every_wait PRIMITIVE...
 * Takes those primitives down their slow paths, for a tracer of system calls. It prints where the
 * library's code lies, and calls getppid() at the start and again before the first timed call. */
#include "support/expect.h"
#include "support/scenes.h"

#include <stdio.h>
#include <unistd.h>

enum {
    HOLDS = 6,
    LONG_HOLD = 12 * MILLISECOND
};

static void print_code_range(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    EXPECT(maps);
    for (char line[4096]; fgets(line, sizeof line, maps);)
        if (strstr(line, "liblockshim") && strstr(line, " r-xp "))
            printf("%.*s\n", (int)strcspn(line, " "), line);
    OK(fclose(maps));
}

static void await_sleep(struct task *waiters)
{
    for (int i = 0; i < FEW; i++)
        task_parks(&waiters[i]);
}

/* The holder comes straight back, which makes the waiters ask for their turn. */
static void starve(struct stage *stage)
{
    struct task waiters[FEW];
    stage_fill(stage, waiters);
    for (int i = 0; i < FEW; i++)
        task_never_preempts(&waiters[i]);
    for (int i = 0; i < HOLDS; i++) {
        nap(LONG_HOLD);
        stage_open(stage);
        stage_close(stage);
    }
    stage_drain(stage, waiters);
}

/* From the second round on, the default condvar puts off waking them. */
static void broadcast_under_the_mutex(struct stage *stage)
{
    for (int round = 0; round < 2; round++) {
        struct task waiters[FEW];
        stage_fill(stage, waiters);
        OK(pthread_mutex_lock(&stage->mutex));
        stage->is_open = true;
        OK(pthread_cond_broadcast(&stage->cond));
        await_sleep(waiters);
        OK(pthread_mutex_unlock(&stage->mutex));
        for (int i = 0; i < FEW; i++)
            OK(task_finish(&waiters[i]));
    }
}

static void cancel_one(struct stage *stage)
{
    struct task waiters[FEW];
    stage_fill(stage, waiters);
    OK(pthread_cancel(waiters[0].thread));
    EXPECT_EQ(task_finish(&waiters[0]), TASK_CANCELLED);
    if (stage->scene->family == COND)
        OK(pthread_mutex_unlock(&stage->mutex));
    stage_open(stage);
    for (int i = 1; i < FEW; i++)
        OK(task_finish(&waiters[i]));
}

static void play_untimed(int scene)
{
    struct stage *stage = stage_create(scene, FEW);
    const enum family family = scenes[scene].family;
    stage_play(stage);
    if (family == MUTEX || family == RWLOCK)
        starve(stage);
    if (family == COND)
        broadcast_under_the_mutex(stage);
    if (family == COND || family == SEM)
        cancel_one(stage);
    stage_destroy(stage);
}

static int time_out(void *argument)
{
    struct stage *stage = argument;
    for (clockid_t clock = CLOCK_REALTIME; clock <= CLOCK_MONOTONIC; clock++) {
        const struct timespec soon = deadline_in(clock, MILLISECOND);
        EXPECT_EQ(stage->scene->pass(stage, clock, &soon), ETIMEDOUT);
    }
    return 0;
}

static void play_timed(int scene)
{
    if (scenes[scene].family == BARRIER)
        return;
    struct stage *stage = stage_create(scene, FEW);
    stage_close(stage);
    OK(elsewhere(time_out, stage));
    stage_open(stage);
    stage_destroy(stage);
}

static void play_chosen(char **primitives, void (*play)(int scene))
{
    getppid();
    for (; *primitives; primitives++)
        for (int scene = 0; scene < SCENES; scene++)
            if (strcmp(*primitives, tables[scenes[scene].family].name) == 0)
                play(scene);
}

int main(int argc, char **argv)
{
    (void)argc;
    expect_shim_as_asked();
    print_code_range();
    use_one_cpu();
    play_chosen(argv + 1, play_untimed);
    play_chosen(argv + 1, play_timed);
    return 0;
}
