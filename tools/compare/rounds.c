#include "tools/compare/rounds.h"

#include "compat/clock.h"
#include "tools/support/words.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define TIMEOUT_FACTOR 10
#define SHORTEST_TIMEOUT_NS (10 * SECOND)
#define LONGEST_PROGRESS_NAME 40

/* A terminal gets one line, redrawn for each run; a log gets a line for each round. */
static void show_progress(struct comparison *comparison, struct schedule schedule, size_t round,
                          const struct candidate *candidate, bool is_first)
{
    const bool on_terminal = isatty(STDERR_FILENO);
    if (!on_terminal && !is_first)
        return;
    const bool warming = round < schedule.warm_ups;
    fprintf(stderr, "%slockshim: %s %zu of %zu", on_terminal ? "\r\033[K" : "",
            warming ? "warm-up" : "round", 1 + round - (warming ? 0 : schedule.warm_ups),
            warming ? schedule.warm_ups : schedule.rounds);
    if (on_terminal)
        fprintf(stderr, ": %s",
                printable(&comparison->arena, candidate->name, LONGEST_PROGRESS_NAME));
    else
        fputc('\n', stderr);
}

static void shuffle(struct candidate **order, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        const size_t other = (size_t)random() % (i + 1);
        struct candidate *const moved = order[i];
        order[i] = order[other];
        order[other] = moved;
    }
}

static struct trial run_round(struct comparison *comparison, struct schedule schedule, size_t round,
                              struct candidate *const *order)
{
    struct trial trial = {0};
    bool is_first = true;
    for (size_t i = 0; i <= comparison->candidates.count; i++) {
        if (order[i]->failure)
            continue;
        show_progress(comparison, schedule, round, order[i], is_first);
        is_first = false;
        trial = trial_run(comparison, order[i]);
        if (trial.interruption || comparison->glibc.failure)
            return trial;
        if (schedule.learns_timeout && comparison->timeout_ns == 0) {
            const uint64_t ns = TIMEOUT_FACTOR * (uint64_t)trial.figures[MEASURE_WALL];
            comparison->timeout_ns = ns > SHORTEST_TIMEOUT_NS ? ns : SHORTEST_TIMEOUT_NS;
        }
        for (enum measure measure = 0; measure < MEASURE_COUNT; measure++)
            order[i]->samples[measure][comparison->rounds] = trial.figures[measure];
    }
    comparison->rounds += round >= schedule.warm_ups;
    return trial;
}

struct trial rounds_run(struct comparison *comparison, struct schedule schedule)
{
    const size_t count = comparison->candidates.count + 1;
    struct candidate **const order =
        arena_take(&comparison->arena, count, sizeof(struct candidate *));
    for (size_t i = 0; i < count; i++) {
        /* In the first round glibc leads, to show that the program works and how long it takes. */
        order[i] = i == 0 ? &comparison->glibc : &comparison->candidates.items[i - 1];
        for (enum measure measure = 0; measure < MEASURE_COUNT; measure++)
            order[i]->samples[measure] =
                arena_take(&comparison->arena, schedule.rounds, sizeof(double));
    }
    srandom((unsigned)getpid());
    trials_begin();
    struct trial trial = {0};
    for (size_t round = 0;
         comparison->rounds < schedule.rounds && !trial.interruption && !comparison->glibc.failure;
         round++) {
        trial = run_round(comparison, schedule, round, order);
        shuffle(order, count);
    }
    if (isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
    return trial;
}
