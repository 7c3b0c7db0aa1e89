#include "tools/launch/library.h"

#include "tools/support/message.h"
#include "tools/support/status.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PLAIN_LIBRARY "liblockshim.so"
#define SHAKING_LIBRARY "liblockshim-shake.so"

static const char *library = PLAIN_LIBRARY;

void library_use_scheduler(void)
{
    library = SHAKING_LIBRARY;
}

bool library_is_ours(const char *path)
{
    return strcmp(basename(path), PLAIN_LIBRARY) == 0 ||
           strcmp(basename(path), SHAKING_LIBRARY) == 0;
}

/* The way from BINDIR to LIBDIR, so that an installation still works after it is moved. */
static char *libdir_from_bindir(void)
{
    const char *const bindir = BINDIR "/";
    const char *const libdir = LIBDIR "/";
    size_t common = 0;
    for (size_t i = 0; bindir[i] != '\0' && bindir[i] == libdir[i]; i++)
        if (bindir[i] == '/')
            common = i + 1;

    char *way = formatted("%s", libdir + common);
    for (size_t i = common; bindir[i] != '\0'; i++)
        if (bindir[i] == '/' && i > 0 && bindir[i - 1] != '/') {
            char *const longer = formatted("../%s", way);
            free(way);
            way = longer;
        }
    return way;
}

static char *library_in(const char *directory, const char *subdirectory)
{
    char *const candidate = formatted("%s/%s%s", directory, subdirectory, library);
    char *const found = realpath(candidate, NULL);
    free(candidate);
    return found;
}

static char *find_library(void)
{
    char *found = NULL;
    char *const directory = realpath("/proc/self/exe", NULL);
    if (directory != NULL) {
        *strrchr(directory, '/') = '\0';
        char *const installed = libdir_from_bindir();
        found = library_in(directory, ".libs/");
        if (found == NULL)
            found = library_in(directory, installed);
        free(installed);
        free(directory);
    }
    return found != NULL ? found : library_in(LIBDIR, "");
}

char *library_path(void)
{
    char *const path = find_library();
    if (path == NULL) {
        complain("cannot find %s beside this command or in %s", library, LIBDIR);
        exit(EXIT_OWN_FAILURE);
    }
    if (strpbrk(path, " :") == NULL)
        return path;

    /* LD_PRELOAD splits at spaces, with no way to quote them, but the search path does not. */
    *strrchr(path, '/') = '\0';
    if (strpbrk(path, ":;") != NULL) {
        complain("the loader cannot preload from '%s': move it to a path without ':' or ';'", path);
        exit(EXIT_OWN_FAILURE);
    }
    const char *const before = getenv("LD_LIBRARY_PATH");
    char *const search = before != NULL && before[0] != '\0' ? formatted("%s:%s", before, path)
                                                             : formatted("%s", path);
    setenv("LD_LIBRARY_PATH", search, 1);
    free(search);
    free(path);
    return formatted("%s", library);
}
