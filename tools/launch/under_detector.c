#include "tools/launch/under_detector.h"

#include "tools/launch/inspect.h"
#include "tools/support/memory.h"
#include "tools/support/message.h"
#include "tools/support/status.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *const tools[] = {"memcheck", "helgrind", "drd",    "callgrind", "cachegrind",
                                    "massif",   "dhat",     "lackey", "none",      "exp-bbv"};
#define TOOL_COUNT (sizeof tools / sizeof *tools)

static const char *known_tool(const char *name)
{
    char *choices = NULL;
    for (size_t i = 0; i < TOOL_COUNT; i++)
        if (strcasecmp(name, tools[i]) == 0)
            return tools[i];
    for (size_t i = 0; i < TOOL_COUNT; i++) {
        char *const longer = formatted("%s%s%s", i > 0 ? choices : "", i > 0 ? ", " : "", tools[i]);
        free(choices);
        choices = longer;
    }
    complain("--valgrind: '%s' is not one of %s", name, choices);
    exit(EXIT_OWN_FAILURE);
}

void valgrind_check(const char *tool)
{
    known_tool(tool);
    char *const path = inspect_find("valgrind");
    if (path == NULL) {
        complain("--valgrind: there is no valgrind in PATH");
        exit(EXIT_OWN_FAILURE);
    }
    free(path);
}

char *const *valgrind_command(const char *tool, char *const *program)
{
    size_t count = 1;
    while (program[count - 1] != NULL)
        count++;
    char *const prefix[] = {formatted("valgrind"), formatted("--tool=%s", known_tool(tool)),
                            formatted("--")};
    char **const command = allocated(malloc(sizeof prefix + count * sizeof *program));
    memcpy(mempcpy(command, prefix, sizeof prefix), program, count * sizeof *program);
    return command;
}

static void prepend(const char *variable, const char *first, const char *separator)
{
    const char *const rest = getenv(variable);
    char *const value =
        rest != NULL ? formatted("%s%s%s", first, separator, rest) : formatted("%s", first);
    setenv(variable, value, 1);
    free(value);
}

void sanitizers_prepare(const char *path)
{
    /* AddressSanitizer wants to come first in case another library defines malloc. Ours does not;
     * if somebody else's is preloaded too, the check keeps its point. Any child may need this. */
    static const char any_order[] = "verify_asan_link_order=0";
    const char *const preload = getenv("LD_PRELOAD");
    const char *const options = getenv("ASAN_OPTIONS");
    if (preload != NULL && strchr(preload, ':') == NULL &&
        (options == NULL || strstr(options, any_order) == NULL))
        prepend("ASAN_OPTIONS", any_order, ":");

    if (path == NULL)
        return;
    char *runtime = inspect_needed(path, "libtsan.so");
    if (runtime == NULL)
        runtime = inspect_needed(path, "libclang_rt.tsan");
    /* The empty entry tells the library to take the runtime out again: see detector_loaded(). */
    if (runtime != NULL)
        prepend("LD_PRELOAD", runtime, "::");
    free(runtime);
}
