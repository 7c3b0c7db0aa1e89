/* lockshim report: on one recording, on the interval between two copies of it, or on two runs. */
#include "config.h"

#include "tools/commands.h"
#include "tools/report/diff/interval.h"
#include "tools/report/diff/writers.h"
#include "tools/request.h"
#include "tools/save_claims.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_FLAGS = 32
};

static const char *base, *keeps_names, *claims_path;

static const struct flag own_flags[] = {
    {"diff", "BASE", "compare with that earlier run, or show the time since that copy", &base},
    {"keep-names", NULL, "store the names in DIR, for reports after a rebuild", &keeps_names},
    {"save-claims", "FILE", SAVE_CLAIMS_HELP ", and show no report", &claims_path},
    {0},
};

static const struct flag *all_flags(void)
{
    static struct flag flags[MOST_FLAGS + COUNT_OF(own_flags)];
    size_t count = 0;
    for (; request_flags[count].name && count < MOST_FLAGS; count++)
        flags[count] = request_flags[count];
    memcpy(&flags[count], own_flags, sizeof own_flags);
    return flags;
}

/* Null after a complaint. */
static comparison_writer *writer_for(const struct format *format)
{
    if (format->write == write_text)
        return write_comparison_text;
    if (format->write == write_folded)
        return write_comparison_folded;
#ifdef HAVE_JANSSON
    if (format->write == write_json)
        return write_comparison_json;
    if (format->write == write_html)
        return write_comparison_html;
#endif
    complain("--diff: the format %s cannot compare two runs; use text, json, html or folded%s",
             format->name,
             format->needs_events ? "" : ", or write each run and give pprof its -diff_base");
    return NULL;
}

static const char *describe_paths(struct reading *reading)
{
    struct arena *const arena = &reading->loader.report->arena;
    const path_list *const paths =
        reading->directories.count ? &reading->directories : &reading->files;
    return arena_printf(arena, "%s%s", printable(arena, paths->items[0], PATH_MAX),
                        paths->count > 1 ? " and others" : "");
}

static bool compare(struct request *request, struct reading readings[static 2])
{
    comparison_writer *const write = writer_for(request->format);
    if (!write)
        return false;
    struct comparison comparison = {.arena = &readings[AFTER].loader.report->arena};
    struct selection unlimited = request->selection;
    unlimited.top = 0;
    for (enum when when = BEFORE; when <= AFTER; when++) {
        if (!request_load(request, &readings[when]))
            return false;
        report_select(readings[when].loader.report, &unlimited);
        comparison.runs[when].report = readings[when].loader.report;
        comparison.runs[when].path = describe_paths(&readings[when]);
    }
    compare_runs(&comparison);
    comparison_select(&comparison, &request->selection);
    if (!request_start_writing(request, comparison.arena))
        return false;
    write(&comparison, &request->output);
    return true;
}

static bool report_interval(struct request *request, struct reading readings[static 2])
{
    struct interval interval;
    interval_find(&interval, &readings[BEFORE].files, &readings[AFTER].files,
                  &readings[AFTER].living);
    struct reading *const later = &readings[interval.is_swapped ? BEFORE : AFTER];
    later->loader.trimmer = &interval.trimmer;
    if (interval.is_empty)
        complain("--diff: %s and %s are the same recording at the same moment; name an earlier "
                 "run, or an earlier copy",
                 describe_paths(&readings[BEFORE]), describe_paths(&readings[AFTER]));
    const bool done = !interval.is_empty && request_load(request, later) &&
                      request_write(request, later->loader.report);
    later->loader.trimmer = NULL;
    interval_free(&interval);
    return done;
}

static bool report_difference(struct request *request, const char *const *paths)
{
    struct symboliser *const symboliser = symboliser_new(request->debug_directory);
    struct reading readings[2];
    reading_begin(&readings[BEFORE], request, symboliser);
    reading_begin(&readings[AFTER], request, symboliser);
    bool done = reading_find(&readings[BEFORE], (const char *const[]){base, NULL}) &&
                reading_find(&readings[AFTER], paths);
    if (done)
        done = share_a_process(&readings[BEFORE].files, &readings[AFTER].files)
                   ? report_interval(request, readings)
                   : compare(request, readings);
    done = request_close(request, done);
    report_free(readings[BEFORE].loader.report);
    report_free(readings[AFTER].loader.report);
    symboliser_free(symboliser);
    return done;
}

static bool save_claims(struct request *request, const char *const *paths)
{
    if (base) {
        complain("--save-claims does not go with --diff");
        exit(EXIT_USAGE);
    }
    struct reading reading;
    reading_begin(&reading, request, symboliser_new(request->debug_directory));
    const bool done = reading_find(&reading, paths) && request_load(request, &reading) &&
                      claims_save(claims_path, reading.loader.report);
    report_free(reading.loader.report);
    symboliser_free(reading.loader.symboliser);
    return done;
}

int command_report(int argc, char **argv)
{
    static const char *const default_paths[] = {DEFAULT_PROFILE_DIRECTORY, NULL};
    const struct command_line line = {
        .usage = "Usage: lockshim report [FLAG]... [DIR | FILE]...\n"
                 "Show which locks threads waited for, and who made them wait. DIR stands for its\n"
                 "latest run-N, or for its own files if they are newer. The default "
                 "is " DEFAULT_PROFILE_DIRECTORY ".\nAll that is named is merged.\n",
        .flags = all_flags(),
    };
    const char *const *paths = (const char *const *)options_parse(argc, argv, &line, NULL);
    if (!*paths)
        paths = default_paths;
    struct request request;
    if (!request_from_flags(&request))
        return EXIT_USAGE;
    if (base && !*base) {
        complain("--diff needs a run or a copy to compare with, such as " DEFAULT_PROFILE_DIRECTORY
                 "/run-1");
        return EXIT_USAGE;
    }
    request.keeps_names = keeps_names != NULL;
    if (claims_path)
        return save_claims(&request, paths) ? EXIT_SUCCESS : EXIT_FAILURE;
    if (!request_open(&request, STDOUT_FILENO))
        return EXIT_FAILURE;
    const bool done = base ? report_difference(&request, paths) : request_fulfil(&request, paths);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
