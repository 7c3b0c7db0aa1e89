#include "tools/report/gain/replay.h"

enum {
    MOST_INSTANTS = 8192,
    LEAST_INSTANTS = 256,
    MOST_THREAD_INSTANTS = 4 << 20,
};

void replay_begin(struct replay *replay, struct arena *arena, const struct report *report)
{
    const size_t threads = report->glimpsed_threads;
    size_t instants = MOST_INSTANTS;
    while (instants > LEAST_INSTANTS && instants * threads > MOST_THREAD_INSTANTS)
        instants /= 2;
    *replay = (struct replay){
        .report = report,
        .step_ns = report->duration_ns / instants + 1,
        .active = (const struct glimpse **)arena_take(arena, threads, sizeof(struct glimpse *)),
        .places = arena_take(arena, threads, sizeof(size_t)),
        .is_alive = arena_take(arena, threads, sizeof(bool)),
        .steps_left = 2 * instants,
    };
}

static void apply(struct replay *replay, const struct glimpse *glimpse)
{
    bool *const is_alive = &replay->is_alive[glimpse->thread];
    replay->alive -= *is_alive;
    *is_alive = glimpse->doing != DOING_GONE;
    replay->alive += *is_alive;

    size_t *const place = &replay->places[glimpse->thread];
    if (*is_alive && glimpse->doing != DOING_IDLE) {
        if (*place == 0)
            *place = ++replay->active_count;
        replay->active[*place - 1] = glimpse;
    } else if (*place != 0) {
        const struct glimpse *const last = replay->active[--replay->active_count];
        replay->active[*place - 1] = last;
        replay->places[last->thread] = *place;
        *place = 0;
    }
}

bool replay_step(struct replay *replay)
{
    const struct glimpse *const glimpses = replay->report->glimpses.items;
    const size_t count = replay->report->glimpses.count;
    replay->now_ns += replay->step_ns;
    while (replay->next < count) {
        if (glimpses[replay->next].at_ns > replay->now_ns && replay->alive > 0)
            return replay->steps_left-- > 0;
        if (glimpses[replay->next].at_ns > replay->now_ns)
            replay->now_ns = glimpses[replay->next].at_ns;
        apply(replay, &glimpses[replay->next++]);
    }
    return false;
}
