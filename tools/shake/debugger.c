#include "tools/shake/debugger.h"

#include "tools/launch/launch.h"
#include "tools/support/memory.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool debugger_is_named(char *const *program)
{
    return strcmp(basename(program[0]), "gdb") == 0;
}

static const char *value_of(const char *variable)
{
    const char *const value = getenv(variable);
    return value != NULL ? value : "";
}

/* Those of the library are illegal instructions. */
static bool needs_breakpoints(void)
{
    return strchr(value_of("LOCKSHIM_SHAKE"), '+') != NULL;
}

void debugger_prepare_valgrind(void)
{
    if (!needs_breakpoints())
        return;
    char *const options = formatted("--sigill-diagnostics=no %s", value_of("VALGRIND_OPTS"));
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
    const char *const preload = shell_word(&arena, value_of("LD_PRELOAD"));
    const char *const schedule = shell_word(&arena, value_of("LOCKSHIM_SHAKE"));
    ADD("-iex=set exec-wrapper env LD_PRELOAD=%s LOCKSHIM_SHAKE=%s", preload, schedule);
    if (!is_named)
        ADD("--args");
    for (; *program != NULL; program++)
        ADD("%s", *program);
    LIST_APPEND(&arena, command, NULL);
    unsetenv("LD_PRELOAD");
    unsetenv("LOCKSHIM_SHAKE");
    launch_replace(command.items);
}
