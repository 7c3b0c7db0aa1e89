/* lockshim compare. */
#include "config.h"

#include "tools/commands.h"
#include "tools/compare/candidates.h"
#include "tools/compare/metric.h"
#include "tools/compare/results.h"
#include "tools/compare/rounds.h"
#include "tools/launch/inspect.h"
#include "tools/launch/launch.h"
#include "tools/support/message.h"

#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    FEWEST_ROUNDS = 2,
    MOST_ROUNDS = 100000
};

static struct {
    const char *runs, *warm_up, *timeout, *metric, *better, *format;
} given = {.runs = "10", .warm_up = "1", .format = "text"};

static const struct flag own_flags[] = {
    {"runs", "N", "measured runs of each (default 10)", &given.runs},
    {"warmup", "N", "unmeasured runs of each before those (default 1)", &given.warm_up},
    {"timeout", "TIME", "for one run; 0 is none (default 10 times glibc's first, at least 10s)",
     &given.timeout},
    {"metric", "REGEX", "rank on a number that the program prints: 'ops/s: ([0-9.]+)'",
     &given.metric},
    {"better", "WAY", "whether a higher (default) or a lower metric is better", &given.better},
    {"format", "FORMAT", "text (default) or json", &given.format},
};

static _Noreturn void refuse(const char *flag, const char *value, const char *wanted)
{
    complain("--%s: '%s' is not %s", flag, value, wanted);
    exit(EXIT_OWN_FAILURE);
}

static size_t parse_count(const char *flag, const char *value, long fewest)
{
    char *end = NULL;
    const long count = strtol(value, &end, 10);
    if (end == value || *end != '\0' || count < fewest || count > MOST_ROUNDS)
        refuse(flag, value, formatted("a number from %ld to %d", fewest, MOST_ROUNDS));
    return (size_t)count;
}

static void take_ranking_flags(struct comparison *comparison)
{
    if (given.timeout && !settings_parse_duration(given.timeout, &comparison->timeout_ns))
        refuse("timeout", given.timeout, "a duration such as 30s or 500ms");
    if (given.better && strcasecmp(given.better, "higher") != 0 &&
        strcasecmp(given.better, "lower") != 0)
        refuse("better", given.better, "one of: higher, lower");
    if (given.better && !given.metric)
        refuse("better", given.better, "of any use without --metric");
    comparison->metric = given.metric;
    comparison->higher_is_better =
        given.metric && !(given.better && strcasecmp(given.better, "lower") == 0);
    if (given.metric)
        metric_compile(&comparison->arena, &comparison->metric_pattern, given.metric);
}

typedef void printer(struct comparison *);

static printer *choose_printer(void)
{
    if (strcasecmp(given.format, "text") == 0)
        return print_table;
    if (strcasecmp(given.format, "json") != 0)
        refuse("format", given.format, "one of: text, json");
#ifdef HAVE_JANSSON
    return print_json;
#else
    refuse("format", given.format, "available: this lockshim was built without Jansson");
#endif
}

/* Without settings, and without any copy of the shim that this command itself was started under. */
static char **plain_environment(struct arena *arena)
{
    LIST(char *) entries = {0};
    for (char **entry = environ; *entry; entry++)
        if (strncasecmp(*entry, "LOCKSHIM_", strlen("LOCKSHIM_")) != 0 &&
            strncmp(*entry, "LD_PRELOAD=", strlen("LD_PRELOAD=")) != 0)
            LIST_APPEND(arena, entries, arena_printf(arena, "%s", *entry));
    char *const others = launch_other_preloads();
    if (others[0] != '\0')
        LIST_APPEND(arena, entries, arena_printf(arena, "LD_PRELOAD=%s", others));
    free(others);
    LIST_APPEND(arena, entries, NULL);
    return entries.items;
}

static void insist_on_effect(const char *program)
{
    char *const path = inspect_find(program);
    const char *const obstacle = path ? inspect_obstacle(path) : NULL;
    if (obstacle) {
        complain("'%s' %s, so the shim cannot take effect and there is nothing to compare", path,
                 obstacle);
        exit(EXIT_OWN_FAILURE);
    }
    free(path);
}

static int explain_glibc_failure(const struct comparison *comparison, struct trial trial)
{
    const struct candidate *const glibc = &comparison->glibc;
    complain("without the shim, '%s' %s%s%s", comparison->program[0], glibc->failure,
             *glibc->last_words ? "; its last output was: " : "", glibc->last_words);
    return status_means_never_ran(trial.exit_status) ? trial.exit_status : EXIT_FAILURE;
}

int command_compare(int argc, char **argv)
{
    struct flag flags[COUNT_OF(own_flags) + LIST_FLAG_COUNT + 1] = {0};
    memcpy(flags, own_flags, sizeof own_flags);
    candidates_flags(flags + COUNT_OF(own_flags));
    const struct command_line line = {
        .usage = "Usage: lockshim compare [FLAG]... -- PROGRAM [ARGUMENT]...\n"
                 "Run PROGRAM many times, on glibc and on each candidate, and rank them.\n"
                 "The candidates are all combinations of the lists, or else a short list. Once an\n"
                 "algorithm or a rule is named, the other primitives stay glibc's unless "
                 "--base=lockshim.\n",
        .flags = flags,
        .runs_program = true,
    };
    static struct settings settings;
    static struct comparison comparison = {.glibc.name = "glibc"};
    comparison.program = options_parse(argc, argv, &line, &settings);
    const struct schedule schedule = {parse_count("warmup", given.warm_up, 0),
                                      parse_count("runs", given.runs, FEWEST_ROUNDS),
                                      !given.timeout};
    take_ranking_flags(&comparison);
    printer *const print = choose_printer();
    candidates_make(&comparison, &settings);
    insist_on_effect(comparison.program[0]);
    comparison.plain_environment = plain_environment(&comparison.arena);
    settings.algorithm[PRIMITIVE_MUTEX] = ALGORITHM_UNSET; /* it is each candidate's own */
    launch_prepare(comparison.program[0], &settings);

    const struct trial last = rounds_run(&comparison, schedule);
    if (last.interruption)
        complain("interrupted after %zu of %zu rounds", comparison.rounds, schedule.rounds);
    const int status = comparison.glibc.failure ? explain_glibc_failure(&comparison, last) : 0;
    comparison.glibc.failure = NULL; /* its complete rounds stand */
    if (comparison.rounds >= FEWEST_ROUNDS) {
        comparison_rank(&comparison);
        print(&comparison);
    }
    if (last.interruption)
        launch_end_like(W_EXITCODE(0, last.interruption));
    return status == 0 && comparison.candidates.items[0].failure ? EXIT_FAILURE : status;
}
