#include "tools/report/load/live.h"

#include "tools/report/load/runs.h"
#include "tools/report/model.h"

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Sets errno only if there is no answer: to ESRCH if the thread has no memory any more. */
static const char *profile_in_maps(struct arena *arena, const char *maps_path)
{
    FILE *maps = fopen(maps_path, "re");
    if (!maps)
        return NULL;
    const char *found = NULL;
    char *line = NULL;
    size_t capacity = 0;
    int error = ESRCH;
    while (!found && getline(&line, &capacity, maps) > 0) {
        error = ENODATA;
        line[strcspn(line, "\n")] = '\0';
        const char *path = strchr(line, '/');
        const char *permissions = strchr(line, ' ');
        if (path && permissions && strncmp(permissions, " rw-s", strlen(" rw-s")) == 0 &&
            is_profile_name(path))
            found = arena_copy(arena, path, strlen(path));
    }
    free(line);
    fclose(maps);
    errno = error;
    return found;
}

const char *profile_of_process(struct arena *arena, uint32_t pid)
{
    const char *found = profile_in_maps(arena, arena_printf(arena, "/proc/%u/maps", pid));
    if (found || errno != ESRCH)
        return found;
    /* The main thread has exited, but others may go on. */
    glob_t threads = {0};
    glob(arena_printf(arena, "/proc/%u/task/*/maps", pid), 0, NULL, &threads);
    for (size_t i = 0; i < threads.gl_pathc && !found; i++)
        found = profile_in_maps(arena, threads.gl_pathv[i]);
    globfree(&threads);
    errno = ESRCH;
    return found;
}

bool is_being_written(int file, uint32_t pid)
{
    struct arena scratch = {0};
    struct stat mine;
    struct stat theirs;
    const char *path = profile_of_process(&scratch, pid);
    bool same = path && fstat(file, &mine) == 0 && stat(path, &theirs) == 0 &&
                mine.st_dev == theirs.st_dev && mine.st_ino == theirs.st_ino;
    arena_free(&scratch);
    return same;
}
