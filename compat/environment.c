#include "compat/environment.h"

#include "compat/symbols.h"

#include <stdint.h>
#include <sys/auxv.h>
#include <unistd.h>

char *const *initial_stack(void)
{
    /* Looked up, so that the loader does not become a dependency by name. */
    char **const *const variable = symbol_in_glibc("__libc_stack_end");
    return variable != NULL ? *variable : NULL;
}

char *const *trusted_environment(void)
{
    static char *const empty[] = {NULL};
    if (getauxval(AT_SECURE) != 0)
        return empty;
    if (environ != NULL)
        return environ;

    char *const *const stack = initial_stack();
    if (stack == NULL)
        return empty;
    const uintptr_t argument_count = (uintptr_t)stack[0];
    return stack + 1 + argument_count + 1;
}
