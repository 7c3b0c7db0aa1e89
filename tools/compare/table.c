#include "tools/compare/candidates.h"
#include "tools/compare/results.h"
#include "tools/support/words.h"

#include <stdio.h>
#include <string.h>

enum {
    CELL_COLUMNS = 19
};

const char *verdict_words(const struct comparison *comparison, enum verdict verdict)
{
    static const char *const words[][2] = {
        [VERDICT_SAME] = {"no measurable difference", "no measurable difference"},
        [VERDICT_BETTER] = {"faster", "better"},
        [VERDICT_WORSE] = {"slower", "worse"},
        [VERDICT_FAILED] = {"failed", "failed"},
    };
    return words[verdict][comparison->metric != NULL];
}

static size_t column_count(const struct comparison *comparison)
{
    return comparison->metric ? MEASURE_COUNT : MEASURE_METRIC;
}

static const char *shown(struct comparison *comparison, const char *text)
{
    return printable(&comparison->arena, text, SIZE_MAX);
}

static const char *as_ratio(struct arena *arena, double ratio)
{
    if (ratio >= 9999)
        return ">9999";
    if (ratio >= 100)
        return arena_printf(arena, "%.0f", ratio);
    return arena_printf(arena, ratio < 0.1 && ratio >= 0.001 ? "%.3f" : "%.2f", ratio);
}

static void print_heading(struct comparison *comparison, int width)
{
    static const char *const titles[MEASURE_COUNT] = {"wall time", "CPU time", "metric"};
    printf("%s\n%zu runs each. Ratios to glibc, with %.0f%% intervals that allow for %zu "
           "comparison%s.\n",
           shown(comparison, quoted_program(comparison)), comparison->rounds, 100 * CONFIDENCE,
           comparison->candidates.count, plural(comparison->candidates.count));
    for (size_t i = 0; i < comparison->warnings.count; i++)
        printf("Warning: %s.\n", comparison->warnings.items[i]);
    printf("\n%*s", width, "");
    for (size_t measure = 0; measure < column_count(comparison); measure++)
        printf("  %-*s", CELL_COLUMNS, titles[measure]);
    printf("  %s %s is better\n%-*s", comparison->higher_is_better ? "higher" : "lower",
           titles[ranked_measure(comparison)], width, "glibc, no shim");
    for (size_t measure = 0; measure < column_count(comparison); measure++) {
        const double mean = geometric_mean(comparison->glibc.samples[measure], comparison->rounds);
        printf("  %-*s", measure + 1 < column_count(comparison) ? CELL_COLUMNS : 0,
               measure == MEASURE_METRIC ? arena_printf(&comparison->arena, "%.7g", mean)
                                         : as_duration((uint64_t)mean).text);
    }
    putchar('\n');
}

static void print_row(struct comparison *comparison, const struct candidate *candidate, int width)
{
    struct arena *const arena = &comparison->arena;
    printf("%-*s", width, shown(comparison, candidate->name));
    if (candidate->failure) {
        printf("  failed: %s%s%s\n", candidate->failure, *candidate->last_words ? ": " : "",
               candidate->last_words);
        return;
    }
    for (size_t measure = 0; measure < column_count(comparison); measure++) {
        const struct ratio ratio = candidate->ratios[measure];
        printf("  %-*s", CELL_COLUMNS,
               arena_printf(arena, "%s [%s, %s]", as_ratio(arena, ratio.estimate),
                            as_ratio(arena, ratio.low), as_ratio(arena, ratio.high)));
    }
    printf("  %s\n", verdict_words(comparison, candidate->verdict));
}

static void print_conclusion(struct comparison *comparison)
{
    const struct candidate *const winner = comparison->winner;
    if (comparison->candidates.items[0].failure) {
        puts("\nEvery candidate failed.");
        return;
    }
    if (!winner) {
        printf("\nNo candidate is measurably %s than glibc. More or longer runs narrow the "
               "intervals.\n",
               verdict_words(comparison, VERDICT_BETTER));
        return;
    }
    printf("\nBest: %s", shown(comparison, winner->name));
    const char *lead = ", but not measurably ahead of ";
    for (size_t i = 0; i < comparison->candidates.count; i++)
        if (comparison->candidates.items[i].rivals_winner) {
            printf("%s%s", lead, shown(comparison, comparison->candidates.items[i].name));
            lead = " or ";
        }
    printf(".\n%s\n", shown(comparison, candidate_command(comparison, winner)));
}

void print_table(struct comparison *comparison)
{
    size_t width = strlen("glibc, no shim");
    for (size_t i = 0; i < comparison->candidates.count; i++)
        if (strlen(comparison->candidates.items[i].name) > width)
            width = strlen(comparison->candidates.items[i].name);
    print_heading(comparison, (int)width);
    for (size_t i = 0; i < comparison->candidates.count; i++)
        print_row(comparison, &comparison->candidates.items[i], (int)width);
    print_conclusion(comparison);
}
