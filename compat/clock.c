#include "compat/clock.h"

#include "compat/symbols.h"
#include "compat/syscall.h"

/* libc's own: sanitizers and libfaketime interpose this name, and take locks in it. */
static __typeof__(clock_gettime) *libc_clock_gettime = clock_gettime;

atomic_bool clock_counter_is_off;

void clock_start(void)
{
    __typeof__(clock_gettime) *const found = symbol_in_glibc("clock_gettime");
    if (found != NULL)
        libc_clock_gettime = found;
}

uint64_t clock_read_ns(clockid_t clock)
{
    struct timespec now = {0, 0};
    if (atomic_load_explicit(&clock_counter_is_off, memory_order_relaxed))
        RAW_SYSCALL(SYS_clock_gettime, clock, &now);
    else
        libc_clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}
