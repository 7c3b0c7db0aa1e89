#include "tools/request.h"

#include "preload/support/guarded_open.h"
#include "tools/report/coverage.h"
#include "tools/report/load/gaps.h"
#include "tools/report/load/keep_names.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_CHOICES = 16
};

static struct {
    const char *format, *output, *sort, *top, *filter, *kind, *stacks, *view, *debug_directory;
} given;

const struct flag request_flags[] = {
    {"format", "FORMAT", "text (default), json, html, folded, pprof or trace", &given.format},
    {"output", "FILE", "write the report there; a name such as locks.html picks the format",
     &given.output},
    {"sort", "KEY", "time (default), waits, average, longest, held or name", &given.sort},
    {"top", "N", "show N locks, or all, each in detail (default: 5 in text, else all)", &given.top},
    {"filter", "TEXT", "only locks with TEXT in their name or stacks", &given.filter},
    {"kind", "KIND,...", "only these of mutex, rwlock, cond, barrier, sem, spin, futex and yield",
     &given.kind},
    {"stacks", NULL, "show whole stacks in text", &given.stacks},
    {"view", "VIEW", "the stacks in folded: waiters (default), holders or idle", &given.view},
    {"debug-dir", "DIR", "look there too for separate debug files", &given.debug_directory},
    {0},
};

/* The index of `word` among the null-terminated choices, 0 if it is null, or -1 after a complaint.
 */
static int choose(const char *flag, const char *word, const char *const *choices)
{
    for (int i = 0; choices[i]; i++)
        if (!word || strcasecmp(word, choices[i]) == 0)
            return i;
    struct arena scratch = {0};
    const char *list = choices[0];
    for (int i = 1; choices[i]; i++)
        list = arena_printf(&scratch, "%s, %s", list, choices[i]);
    complain("--%s: '%s' is not one of %s", flag, word, list);
    arena_free(&scratch);
    return -1;
}

/* Null unless its name says. */
static const char *format_of_file(const char *path)
{
    const char *suffix = path ? strrchr(path, '.') : NULL;
    for (size_t i = 0; suffix && formats[i].name; i++)
        if (formats[i].suffix && strcasecmp(suffix, formats[i].suffix) == 0)
            return formats[i].name;
    return NULL;
}

static const struct format *choose_format(void)
{
    const char *names[MOST_CHOICES] = {0};
    for (size_t i = 0; formats[i].name; i++)
        names[i] = formats[i].name;
    int index = choose("format", given.format ? given.format : format_of_file(given.output), names);
    if (index < 0)
        return NULL;
    if (!formats[index].write) {
        complain("the format %s needs %s, which this lockshim was built without",
                 formats[index].name, formats[index].library);
        return NULL;
    }
    return &formats[index];
}

static bool choose_kinds(unsigned *kinds)
{
    if (!given.kind)
        return true;
    const char *names[PROFILE_KIND_COUNT + 1] = {0};
    unsigned bits[PROFILE_KIND_COUNT] = {0}; /* neighbouring kinds may share a name */
    for (unsigned each = 0, count = 0; each < PROFILE_KIND_COUNT; each++) {
        if (each == 0 || strcmp(kind_names[each], kind_names[each - 1]) != 0)
            names[count++] = kind_names[each];
        bits[count - 1] |= 1U << each;
    }
    char *words = formatted("%s", given.kind);
    int kind = 0;
    for (char *rest = words; rest && kind >= 0;) {
        kind = choose("kind", strsep(&rest, ","), names);
        *kinds |= kind >= 0 ? bits[kind] : 0;
    }
    free(words);
    return kind >= 0;
}

static bool choose_top(size_t *top)
{
    if (!given.top)
        return true;
    *top = given.top[strspn(given.top, "0123456789")] ? 0 : strtoul(given.top, NULL, 10);
    if (*top || strcasecmp(given.top, "all") == 0)
        return true;
    complain("--top: '%s' is neither a number above 0 nor 'all'", given.top);
    return false;
}

/* The file will be truncated, so it must not be one that another user chose. */
static int open_output(const char *path, const char **refusal)
{
    struct guard guard = {.user = getuid()};
    const int file = guarded_open(&guard, path, O_WRONLY, 0666);
    *refusal = guard.refusal;
    if (file < 0)
        errno = -file;
    return file;
}

bool request_open(struct request *request, int stream)
{
    const char *path = request->output_path;
    if (given.output && !path)
        stream = STDOUT_FILENO;
    request->made_path = path && access(path, F_OK) != 0 ? path : NULL;
    struct source existing;
    const bool is_profile =
        path &&
        ((source_open(&existing, path) && source_is_profile(&existing)) || is_profile_name(path));
    if (path)
        source_close(&existing);
    if (is_profile) {
        complain("--output: '%s' is a profile or is named like one; choose another name", path);
        return false;
    }
    /* A stream of our own is buffered, which stderr is not. A closed one is no reason to refuse. */
    const char *refusal = NULL;
    int file =
        path ? open_output(path, &refusal) : fcntl(stream, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (file < 0 && !path && stream == STDERR_FILENO)
        file = open("/dev/null", O_WRONLY | O_CLOEXEC);
    request->output.file = file >= 0 ? fdopen(file, "w") : NULL;
    if (!request->output.file) {
        complain("cannot write %s: %s", path ? path : "the report",
                 refusal ? refusal : strerror(errno));
        return false;
    }
    if (request->format->is_binary && (isatty(file) || (!path && stream == STDERR_FILENO))) {
        complain("the format %s is binary: add --output=FILE", request->format->name);
        return false;
    }
    return true;
}

bool request_from_flags(struct request *request)
{
    static const char *const view_names[] = {"waiters", "holders", "idle", NULL};
    const struct format *format = choose_format();
    int sort = choose("sort", given.sort, sort_names);
    int view = choose("view", given.view, view_names);
    if (!format || sort < 0 || view < 0)
        return false;
    if (given.view && format->write != write_folded)
        complain("--view has no effect without --format=folded");
    bool to_stdout = given.output && strcmp(given.output, "-") == 0;
    *request = (struct request){
        .format = format,
        .selection = {.sort = (enum sort_key)sort,
                      .filter = given.filter,
                      .top = format->default_top},
        .output = {.view = (enum view)view,
                   .whole_stacks = given.stacks,
                   .all_details = given.top || given.filter || given.kind || given.sort},
        .output_path = to_stdout ? NULL : given.output,
        .debug_directory = given.debug_directory,
    };
    return choose_kinds(&request->selection.kinds) && choose_top(&request->selection.top);
}

void reading_begin(struct reading *reading, const struct request *request,
                   struct symboliser *symboliser)
{
    struct report *const report = report_new();
    *reading = (struct reading){.loader = {.report = report,
                                           .symboliser = symboliser,
                                           .wants_events = request->format->needs_events,
                                           .living = &reading->living},
                                .living.censuses.arena = &report->arena};
}

static bool find_profiles(struct reading *reading, const char *path)
{
    const struct loader *const loader = &reading->loader;
    struct arena *const arena = &loader->report->arena;
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    if (exists && !S_ISDIR(status.st_mode)) {
        LIST_APPEND(arena, reading->files, path);
        warn_of_gaps_beside(loader->report, path);
        recall_names(loader, directory_of(arena, path));
        return true;
    }
    const char *const directory = exists ? run_choose(arena, path) : NULL;
    if (!directory) {
        complain("cannot read %s: %s%s", path, strerror(errno),
                 errno == ENOENT ? "; 'lockshim profile -- PROGRAM' records a profile" : "");
        return false;
    }
    /* First, so that a process is either listed in full or known to have been running. */
    living_in(loader->living, directory);
    path_list found = run_profiles(arena, directory);
    const path_list samples = run_samples(arena, directory);
    for (size_t i = 0; i < samples.count; i++)
        LIST_APPEND(arena, found, samples.items[i]);
    for (size_t i = 0; i < found.count; i++)
        LIST_APPEND(arena, reading->files, found.items[i]);
    LIST_APPEND(arena, reading->directories, directory);
    reading->spares_names |= !recall_names(loader, directory);
    if (!found.count)
        complain("there is no profile in %s (no file named *" PROFILE_SUFFIX ")", directory);
    return found.count > 0;
}

static void complain_of_gaps(struct report *report)
{
    for (size_t i = 0; i < report->warnings.count; i++)
        complain("%s", report->warnings.items[i]);
    coverage_complain(report, "recorded");
}

static void load_all_gaps(struct reading *reading)
{
    for (size_t i = 0; i < reading->directories.count; i++)
        load_gaps(reading->loader.report, &reading->living, reading->directories.items[i]);
}

bool reading_find(struct reading *reading, const char *const *paths)
{
    for (; *paths; paths++) {
        if (!find_profiles(reading, *paths)) {
            load_all_gaps(reading);
            complain_of_gaps(reading->loader.report);
            return false;
        }
    }
    return true;
}

static void keep_all_names(const struct reading *reading)
{
    if (!reading->directories.count)
        complain("--keep-names has no effect on single files: name their directory");
    for (size_t i = 0; i < reading->directories.count; i++)
        if (reading->spares_names || !keep_names(&reading->loader, reading->directories.items[i]))
            complain("cannot keep the names in %s for after a rebuild: %s",
                     reading->directories.items[i],
                     reading->spares_names ? "those kept before are unreadable" : strerror(errno));
}

static bool has_what_is_asked(const struct request *request, const struct report *report)
{
    enum profile_detail detail = PROFILE_DETAIL_WAITS;
    for (size_t i = 0; i < report->processes.count; i++)
        if (report->processes.items[i]->detail > detail)
            detail = report->processes.items[i]->detail;
    if (request->format->needs_events && detail < PROFILE_DETAIL_TRACE)
        complain("this profile has no timeline: record it with --detail=trace");
    else if (request->selection.sort == SORT_HELD && detail < PROFILE_DETAIL_FULL)
        complain("this profile has no hold times: record it with --detail=full");
    else
        return true;
    return false;
}

bool request_load(struct request *request, struct reading *reading)
{
    struct report *const report = reading->loader.report;
    const bool done = load_files(&reading->loader, &reading->files);
    load_all_gaps(reading);
    if (!done || !request->format->shows_warnings)
        complain_of_gaps(report);
    if (done && request->keeps_names)
        keep_all_names(reading);
    return done && has_what_is_asked(request, report);
}

static bool cannot_write(const struct request *request)
{
    complain("cannot write %s: %s", request->output_path ? request->output_path : "the report",
             strerror(errno));
    return false;
}

bool request_start_writing(struct request *request, struct arena *scratch)
{
    const int file = fileno(request->output.file);
    struct stat status;
    request->output.scratch = scratch;
    return !request->output_path || fstat(file, &status) != 0 || !S_ISREG(status.st_mode) ||
           ftruncate(file, 0) == 0 || cannot_write(request);
}

bool request_write(struct request *request, struct report *report)
{
    if (!request_start_writing(request, &report->arena))
        return false;
    report_select(report, &request->selection);
    request->format->write(report, &request->output);
    return true;
}

void request_abandon(const struct request *request)
{
    struct stat status;
    if (request->made_path && lstat(request->made_path, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_size == 0)
        unlink(request->made_path);
}

bool request_close(struct request *request, bool done)
{
    FILE *const file = request->output.file;
    const bool written = fflush(file) == 0 && !ferror(file);
    if (fclose(file) != 0 || !written)
        done = cannot_write(request);
    if (!done)
        request_abandon(request);
    return done;
}

bool request_fulfil(struct request *request, const char *const *paths)
{
    struct reading reading;
    reading_begin(&reading, request, symboliser_new(request->debug_directory));
    struct report *const report = reading.loader.report;
    request->output.recording =
        printable(&report->arena, shell_line(&report->arena, (char *const *)paths), SIZE_MAX);
    bool done = reading_find(&reading, paths) && request_load(request, &reading) &&
                request_write(request, report);
    request->runs_on = report->runs_on;
    done = request_close(request, done);
    report_free(report);
    symboliser_free(reading.loader.symboliser);
    return done;
}
