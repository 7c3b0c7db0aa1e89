/* Every function of glibc's that starts a program. The list forms pass on one argument. */
#include "tests/recording/steps.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>

enum {
    NOT_FOUND = 127
};

static _Noreturn void end_like(int status)
{
    _exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

void end_with(pid_t child)
{
    int status = 0;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child);
    end_like(status);
}

static void replace(const char *function, char **rest)
{
    if (strcmp(function, "execve") == 0)
        execve(rest[0], rest, environ);
    else if (strcmp(function, "execv") == 0)
        execv(rest[0], rest);
    else if (strcmp(function, "execvp") == 0)
        execvp(rest[0], rest);
    else if (strcmp(function, "execvpe") == 0)
        execvpe(rest[0], rest, environ);
    else if (strcmp(function, "execl") == 0)
        execl(rest[0], rest[0], rest[1], NULL);
    else if (strcmp(function, "execlp") == 0)
        execlp(rest[0], rest[0], rest[1], NULL);
    else if (strcmp(function, "execle") == 0)
        execle(rest[0], rest[0], rest[1], NULL, environ);
    else if (strcmp(function, "fexecve") == 0)
        fexecve(access(rest[0], F_OK) == 0 ? open(rest[0], O_RDONLY) : 999, rest,
                environ ? environ : (char *[]){NULL});
    else if (strcmp(function, "execveat") == 0)
#if __GLIBC_PREREQ(2, 34)
        execveat(AT_FDCWD, rest[0], rest, environ, 0);
#else
        execv(rest[0], rest);
#endif
    else
        return;
    REQUIRE(errno == ENOENT || errno == EBADF);
    _exit(NOT_FOUND);
}

void launch(const char *function, char **rest)
{
    replace(function, rest);
    pid_t child = 0;
    if (strncmp(function, "posix_spawn", strlen("posix_spawn")) == 0) {
        if ((strcmp(function, "posix_spawn") == 0 ? posix_spawn : posix_spawnp)(
                &child, rest[0], NULL, NULL, rest, environ) == ENOENT)
            _exit(NOT_FOUND);
        end_with(child);
    }
    if (strcmp(function, "vfork") == 0) {
        /* NOLINTNEXTLINE(clang-analyzer-security.insecureAPI.vfork): it is what is tested. */
        child = vfork();
        if (child == 0) {
            execv(rest[0], rest);
            _exit(NOT_FOUND);
        }
        end_with(child);
    }
    if (strcmp(function, "system") != 0 && strcmp(function, "popen") != 0)
        return;
    char command[256];
    snprintf(command, sizeof command, "%s %s", rest[0], rest[1]);
    /* NOLINTNEXTLINE(cert-env33-c): they are what is tested. */
    end_like(strcmp(function, "system") == 0 ? system(command) : pclose(popen(command, "w")));
}
