#include "compat/counter.h"

#include "compat/names.h"
#include "compat/syscall.h"

#include <fcntl.h>
#if defined __x86_64__
#include <cpuid.h>
#endif

bool counter_is_steady(void)
{
#if defined __x86_64__
    const unsigned power_management_leaf = 0x80000007;
    const unsigned invariant_counter = 1 << 8;
    unsigned unused;
    unsigned features;
    return __get_cpuid(power_management_leaf, &unused, &unused, &unused, &features) &&
           (features & invariant_counter);
#else
    return false;
#endif
}

bool counter_is_listed_in(const char *path)
{
    const long descriptor = RAW_SYSCALL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    char list[256] = " ";
    RAW_SYSCALL(SYS_read, descriptor, list + 1, sizeof list - 2);
    RAW_SYSCALL(SYS_close, descriptor);
    for (const char *at = list; *at != '\0'; at++) {
        const char *const rest = after_prefix(at, " tsc");
        if (rest != NULL && *rest <= ' ')
            return true;
    }
    return false;
}
