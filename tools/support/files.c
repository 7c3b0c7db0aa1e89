#include "tools/support/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

const char *directory_of(struct arena *arena, const char *path)
{
    const char *const slash = strrchr(path, '/');
    return slash ? arena_copy(arena, path, slash == path ? 1 : (size_t)(slash - path)) : ".";
}

bool make_directories(struct arena *arena, const char *path)
{
    for (size_t end = strspn(path, "/"); path[end]; end += strspn(path + end, "/")) {
        end += strcspn(path + end, "/");
        const char *const part = arena_copy(arena, path, end);
        if (access(part, F_OK) != 0 && mkdir(part, 0777) != 0 && errno != EEXIST)
            return false;
    }
    return true;
}

int open_regular(const char *path)
{
    /* O_PATH pins the file without opening it, so it cannot be swapped after the check. */
    int pinned = open(path, O_PATH | O_CLOEXEC);
    if (pinned < 0)
        return -1;
    struct stat status;
    int file = -1;
    errno = EMEDIUMTYPE;
    if (fstat(pinned, &status) == 0 && S_ISREG(status.st_mode)) {
        char link[sizeof "/proc/self/fd/2147483647"];
        snprintf(link, sizeof link, "/proc/self/fd/%d", pinned);
        file = open(link, O_RDONLY | O_CLOEXEC);
        if (file < 0 && errno == ENOENT) /* no /proc */
            file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    }
    int error = errno;
    close(pinned);
    errno = error;
    return file;
}

const char *open_error(int error)
{
    return error == EMEDIUMTYPE ? "not a regular file" : strerror(error);
}
