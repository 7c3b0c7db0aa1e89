#include "tools/report/load/runs.h"

#include "preload/formats/samples.h"
#include "tools/report/load/annex.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define RUN_PREFIX "run-"

struct listing {
    path_list files;
    path_list samples;
    unsigned long highest_number; /* of anything that is named as a run */
    const char *latest_run;       /* the directory with the highest number */
    struct timespec newest_file;
};

static bool has_suffix(const char *path, const char *suffix)
{
    const char *dot = strrchr(path, '.');
    return dot && strcmp(dot, suffix) == 0;
}

bool is_profile_name(const char *path)
{
    return has_suffix(path, PROFILE_SUFFIX);
}

/* 0 if the name is not a run's. */
static unsigned long run_number(const char *name)
{
    enum {
        MOST_DIGITS = 9
    };
    if (strncmp(name, RUN_PREFIX, strlen(RUN_PREFIX)) != 0)
        return 0;
    const char *digits = name + strlen(RUN_PREFIX);
    size_t length = strspn(digits, "0123456789");
    return digits[length] || length > MOST_DIGITS ? 0 : strtoul(digits, NULL, 10);
}

static bool is_later(struct timespec a, struct timespec b)
{
    return a.tv_sec != b.tv_sec ? a.tv_sec > b.tv_sec : a.tv_nsec > b.tv_nsec;
}

static bool list_directory(struct arena *arena, const char *directory, struct listing *listing)
{
    *listing = (struct listing){0};
    struct dirent **entries = NULL;
    int count = scandir(directory, &entries, NULL, versionsort);
    bool ends_in_slash = *directory && directory[strlen(directory) - 1] == '/';
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        const char *path = arena_printf(arena, "%s%s%s", directory, ends_in_slash ? "" : "/", name);
        struct stat status = {0};
        stat(path, &status);
        if (is_profile_name(name) || has_suffix(name, SAMPLES_SUFFIX)) {
            path_list *const list = is_profile_name(name) ? &listing->files : &listing->samples;
            LIST_APPEND(arena, *list, path);
            if (is_later(status.st_mtim, listing->newest_file))
                listing->newest_file = status.st_mtim;
        } else if (run_number(name) > listing->highest_number) {
            listing->highest_number = run_number(name);
            if (S_ISDIR(status.st_mode))
                listing->latest_run = path;
        }
        free(entries[i]);
    }
    free((void *)entries);
    return count >= 0;
}

const char *run_create(struct arena *arena, const char *directory)
{
    struct listing listing;
    if (!make_directories(arena, directory) || !list_directory(arena, directory, &listing))
        return NULL;
    /* mkdir settles which of two commands gets a number. */
    for (unsigned long number = listing.highest_number + 1;; number++) {
        const char *path = arena_printf(arena, "%s/" RUN_PREFIX "%lu", directory, number);
        if (mkdir(path, 0777) == 0)
            return path;
        if (errno != EEXIST)
            return NULL;
    }
}

const char *run_choose(struct arena *arena, const char *directory)
{
    struct listing own;
    struct listing run;
    if (!list_directory(arena, directory, &own))
        return NULL;
    if (!own.latest_run)
        return directory;
    if (!list_directory(arena, own.latest_run, &run))
        return NULL;
    return is_later(own.newest_file, run.newest_file) ? directory : own.latest_run;
}

path_list run_own_files(struct arena *arena, const char *directory)
{
    struct listing listing;
    list_directory(arena, directory, &listing);
    return listing.files;
}

path_list run_samples(struct arena *arena, const char *directory)
{
    struct listing listing;
    list_directory(arena, directory, &listing);
    return listing.samples;
}

path_list run_profiles(struct arena *arena, const char *directory)
{
    path_list profiles = run_own_files(arena, directory);
    const path_list annexes = annex_find(arena, directory);
    struct annex annex;
    for (size_t i = 0; i < annexes.count; i++) {
        if (!annex_open(&annex, annexes.items[i], arena))
            annex_list_residents(&annex, annex_valid_since(&annex, &profiles), arena, &profiles);
        annex_close(&annex);
    }
    return profiles;
}
