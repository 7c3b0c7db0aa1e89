#include "compat/environment.h"

#include "compat/symbols.h"

#include <stdint.h>
#include <sys/auxv.h>
#include <unistd.h>

char *const *trusted_environment(void)
{
    static char *const empty[] = {NULL};
    if (getauxval(AT_SECURE) != 0)
        return empty;
    if (environ != NULL)
        return environ;

    /* The kernel starts the stack with argc, the arguments, a null, and the environment. */
    char **const *const stack_start = symbol_in_glibc("__libc_stack_end");
    if (stack_start == NULL || *stack_start == NULL)
        return empty;
    char *const *const stack = *stack_start;
    const uintptr_t argument_count = (uintptr_t)stack[0];
    return stack + 1 + argument_count + 1;
}
