/* The calls that start a program. They do only what glibc's do, but a profile has to hear of each:
 * the library may never start there. glibc's own call one another directly, so all are here. */
#include "compat/symbols.h"
#include "compat/versions.h"
#include "preload/entry/start.h"
#include "preload/observers/observers.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define SHELL "/bin/sh"

/* Looked up at each call, which is nothing beside an exec, so that start-up does not pay. */
#define NEXT(name) ((__typeof__(name) *)symbol_next(#name, SYMBOL_CURRENT))

static struct observed_launch begin(struct observed_launch launch)
{
    shim_ensure_started();
    observe_launch_begin(&launch);
    return launch;
}

static struct observed_launch begin_exec(const char *program, bool searches,
                                         char *const *environment)
{
    return begin((struct observed_launch){
        .program = program, .environment = environment, .searches = searches});
}

static struct observed_launch begin_spawn(const char *program, bool searches,
                                          char *const *environment)
{
    return begin((struct observed_launch){
        .program = program, .environment = environment, .searches = searches, .in_child = true});
}

/* An exec that returns has failed. */
static int end_exec(const struct observed_launch *launch, int result)
{
    observe_launch_end(launch, -1);
    return result;
}

static int execve_entry(const char *path, char *const *arguments, char *const *environment)
{
    const struct observed_launch launch = begin_exec(path, false, environment);
    return end_exec(&launch, NEXT(execve)(path, arguments, environment));
}

static int execv_entry(const char *path, char *const *arguments)
{
    const struct observed_launch launch = begin_exec(path, false, environ);
    return end_exec(&launch, NEXT(execv)(path, arguments));
}

static int execvp_entry(const char *file, char *const *arguments)
{
    const struct observed_launch launch = begin_exec(file, true, environ);
    return end_exec(&launch, NEXT(execvp)(file, arguments));
}

static int execvpe_entry(const char *file, char *const *arguments, char *const *environment)
{
    const struct observed_launch launch = begin_exec(file, true, environment);
    return end_exec(&launch, NEXT(execvpe)(file, arguments, environment));
}

static int fexecve_entry(int descriptor, char *const *arguments, char *const *environment)
{
    const struct observed_launch launch = begin_exec("", false, environment);
    return end_exec(&launch, NEXT(fexecve)(descriptor, arguments, environment));
}

#if __GLIBC_PREREQ(2, 34)
static int execveat_entry(int directory, const char *path, char *const *arguments,
                          char *const *environment, int flags)
{
    const struct observed_launch launch = begin_exec(path, false, environment);
    return end_exec(&launch, NEXT(execveat)(directory, path, arguments, environment, flags));
}
EXPORT(execveat_entry, execveat, "GLIBC_2.34");
#endif

enum list_form {
    LIST_PLAIN,
    LIST_SEARCHING,
    LIST_WITH_ENVIRONMENT
};

enum {
    LIST_ROOM = 32
};

#define FOUR(from) (from)[0], (from)[1], (from)[2], (from)[3]
#define SIXTEEN(from) FOUR(from), FOUR((from) + 4), FOUR((from) + 8), FOUR((from) + 12)

/* C cannot pass a variable list on. But a callee ignores what follows the end of its list, so one
 * of a fixed length does for nearly all; a longer one goes to the function that takes an array. */
static int exec_list(enum list_form form, const char *program, const char *first, va_list rest)
{
    va_list counted;
    va_copy(counted, rest);
    size_t count = 1;
    while (va_arg(counted, const char *) != NULL)
        count++;
    va_end(counted);

    const size_t room = count + 2 > LIST_ROOM ? count + 2 : LIST_ROOM;
    char **const list = __builtin_alloca(room * sizeof *list);
    list[0] = (char *)first;
    for (size_t i = 1; i < room; i++)
        list[i] = i <= count + (form == LIST_WITH_ENVIRONMENT) ? va_arg(rest, char *) : NULL;
    char *const *const environment =
        form == LIST_WITH_ENVIRONMENT ? (char *const *)(void *)list[count + 1] : environ;
    if (room > LIST_ROOM)
        return form == LIST_SEARCHING ? execvp_entry(program, list)
                                      : execve_entry(program, list, environment);
    const struct observed_launch launch = begin_exec(program, form == LIST_SEARCHING, environment);
    int (*const next)(const char *, const char *, ...) = form == LIST_PLAIN       ? NEXT(execl)
                                                         : form == LIST_SEARCHING ? NEXT(execlp)
                                                                                  : NEXT(execle);
    return end_exec(&launch, next(program, SIXTEEN(list), SIXTEEN(list + 16)));
}

#define LIST_ENTRY(name, form)                                           \
    static int name##_entry(const char *program, const char *first, ...) \
    {                                                                    \
        va_list rest;                                                    \
        va_start(rest, first);                                           \
        const int result = exec_list(form, program, first, rest);        \
        va_end(rest);                                                    \
        return result;                                                   \
    }                                                                    \
    EXPORT(name##_entry, name, VERSION_FIRST)

LIST_ENTRY(execl, LIST_PLAIN);
LIST_ENTRY(execlp, LIST_SEARCHING);
LIST_ENTRY(execle, LIST_WITH_ENVIRONMENT);

static int spawn(bool searches, pid_t *child, const char *program,
                 const posix_spawn_file_actions_t *actions, const posix_spawnattr_t *attributes,
                 char *const *arguments, char *const *environment)
{
    const struct observed_launch launch = begin_spawn(program, searches, environment);
    const int error = (searches ? NEXT(posix_spawnp) : NEXT(posix_spawn))(
        child, program, actions, attributes, arguments, environment);
    observe_launch_end(&launch, error != 0 ? -1 : child != NULL ? *child : 0);
    return error;
}

static int spawn_entry(pid_t *child, const char *path, const posix_spawn_file_actions_t *actions,
                       const posix_spawnattr_t *attributes, char *const *arguments,
                       char *const *environment)
{
    return spawn(false, child, path, actions, attributes, arguments, environment);
}

static int spawnp_entry(pid_t *child, const char *file, const posix_spawn_file_actions_t *actions,
                        const posix_spawnattr_t *attributes, char *const *arguments,
                        char *const *environment)
{
    return spawn(true, child, file, actions, attributes, arguments, environment);
}

static int system_entry(const char *command)
{
    const struct observed_launch launch = begin_spawn(SHELL, false, environ);
    const int status = NEXT(system)(command);
    /* It also says -1 of a shell that ran and that somebody else reaped. */
    observe_launch_end(&launch, status == -1 && errno != ECHILD ? -1 : 0);
    return status;
}

static FILE *popen_entry(const char *command, const char *mode)
{
    const struct observed_launch launch = begin_spawn(SHELL, false, environ);
    FILE *const stream = NEXT(popen)(command, mode);
    observe_launch_end(&launch, stream == NULL ? -1 : 0);
    return stream;
}

EXPORT(execve_entry, execve, VERSION_FIRST);
EXPORT(execv_entry, execv, VERSION_FIRST);
EXPORT(execvp_entry, execvp, VERSION_FIRST);
EXPORT(execvpe_entry, execvpe, VERSION_EXECVPE);
EXPORT(fexecve_entry, fexecve, VERSION_FIRST);
EXPORT(spawn_entry, posix_spawn, VERSION_SPAWN);
EXPORT(spawnp_entry, posix_spawnp, VERSION_SPAWN);
EXPORT(system_entry, system, VERSION_FIRST);
EXPORT(popen_entry, popen, VERSION_FIRST);
