#include "tools/rules/needed.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/wait.h>
#include <unistd.h>

static _Noreturn void run_loader(const char *loader, const char *program, int output)
{
    /* $ORIGIN is where the file really is. */
    const char *const path = realpath(program, NULL);
    dup2(output, STDOUT_FILENO);
    dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
    if (path != NULL)
        execl(loader, loader, "--list", path, NULL);
    _exit(EXIT_FAILURE);
}

/* A line is "\tlibz.so.1 => /lib/libz.so.1 (0x7f...)", or has the path alone. */
static void add_path(struct arena *arena, const char *line, path_list *paths)
{
    static const char arrow[] = " => ";
    const char *const found = strstr(line, arrow);
    const char *const path = found != NULL ? found + strlen(arrow) : line + strspn(line, "\t");
    const char *const end = strrchr(path, '(');
    if (end != NULL && end > path && strchr(path, '/') != NULL)
        LIST_APPEND(arena, *paths, arena_copy(arena, path, (size_t)(end - 1 - path)));
}

void list_needed(struct arena *arena, const char *program, path_list *paths)
{
    Dl_info loader;
    int ends[2];
    if (dladdr((const void *)getauxval(AT_BASE), &loader) == 0 || pipe2(ends, O_CLOEXEC) != 0)
        return;
    const pid_t child = fork();
    if (child == 0)
        run_loader(loader.dli_fname, program, ends[1]);
    close(ends[1]);
    FILE *const listing = allocated(fdopen(ends[0], "r"));
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, listing) > 0;)
        add_path(arena, line, paths);
    free(line);
    fclose(listing);
    if (child > 0)
        waitpid(child, NULL, 0);
}
