#include "tools/shake/debugger.h"

#include "tools/launch/launch.h"
#include "tools/support/memory.h"
#include "tools/support/message.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

char *quoted_for_shell(const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%";
    if (word[0] != '\0' && word[strspn(word, plain)] == '\0')
        return formatted("%s", word);
    char *text = NULL;
    size_t size = 0;
    FILE *const stream = allocated(open_memstream(&text, &size));
    fputc('\'', stream);
    for (; *word != '\0'; word++)
        if (*word == '\'')
            fputs("'\\''", stream);
        else
            fputc(*word, stream);
    fputc('\'', stream);
    fclose(stream);
    return allocated(text);
}

bool debugger_is_named(char *const *program)
{
    return strcmp(basename(program[0]), "gdb") == 0;
}

/* Those of the library are illegal instructions. */
static bool needs_breakpoints(void)
{
    const char *const token = getenv("LOCKSHIM_SHAKE");
    return token != NULL && strchr(token, '+') != NULL;
}

void debugger_prepare_valgrind(void)
{
    if (!needs_breakpoints())
        return;
    const char *const others = getenv("VALGRIND_OPTS");
    char *const options = formatted("--sigill-diagnostics=no %s", others != NULL ? others : "");
    setenv("VALGRIND_OPTS", options, 1);
    free(options);
}

void debugger_replace(char *const *program)
{
    static struct arena arena;
    LIST(char *) command = {0};
#define ADD(...) LIST_APPEND(&arena, command, arena_printf(&arena, __VA_ARGS__))
    const bool is_named = debugger_is_named(program);
    ADD("%s", is_named ? *program++ : "gdb");
    if (needs_breakpoints())
        ADD("-iex=handle SIGILL nostop noprint pass");
    char *const preload = quoted_for_shell(getenv("LD_PRELOAD"));
    char *const schedule = quoted_for_shell(getenv("LOCKSHIM_SHAKE"));
    ADD("-iex=set exec-wrapper env LD_PRELOAD=%s LOCKSHIM_SHAKE=%s", preload, schedule);
    free(schedule);
    free(preload);
    if (!is_named)
        ADD("--args");
    for (; *program != NULL; program++)
        ADD("%s", *program);
    LIST_APPEND(&arena, command, NULL);
    unsetenv("LD_PRELOAD");
    unsetenv("LOCKSHIM_SHAKE");
    launch_replace(command.items);
}
