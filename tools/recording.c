#include "tools/recording.h"

#include "preload/formats/profile.h"
#include "tools/report/load/live.h"
#include "tools/support/clock.h"
#include "tools/support/message.h"
#include "tools/support/options.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void recording_prepare(struct settings *settings, const char *run)
{
    snprintf(settings->profile, sizeof settings->profile, "%s", run);
    options_export("LOCKSHIM_PROFILE", run);
    /* A recording should show the program as it is. */
    if (!options_inherited("LOCKSHIM_BASE")) {
        settings->base = BASE_GLIBC;
        options_export("LOCKSHIM_BASE", "glibc");
    }
}

/* A process that is killed cannot note the time, which is how long its last waits lasted. */
static void note_time_of_death(const path_list *files, pid_t child, uint64_t died_ns)
{
    /* Each exec starts a file, and the files are in order. */
    for (size_t i = files->count; i > 0; i--) {
        if (strtol(basename(files->items[i - 1]), NULL, 10) != child)
            continue;
        int file = open(files->items[i - 1], O_RDWR | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
        if (file < 0)
            return;
        struct profile_header header;
        if (pread(file, &header, sizeof header, 0) == sizeof header &&
            header.pid == (uint32_t)child && !(header.flags & PROFILE_EXITED) &&
            pwrite(file, &died_ns, sizeof died_ns, offsetof(struct profile_header, latest_ns)) < 0)
            complain("cannot note when the program ended: %s", strerror(errno));
        close(file);
        return;
    }
}

size_t recording_finish(struct arena *arena, const char *run, pid_t child)
{
    uint64_t died_ns = monotonic_ns();
    path_list files = {0};
    run_find_files(arena, run, &files);
    note_time_of_death(&files, child, died_ns);
    return files.count;
}
