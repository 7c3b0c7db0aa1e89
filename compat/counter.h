/* The processor's cycle counter. */
#ifndef COMPAT_COUNTER_H
#define COMPAT_COUNTER_H

#include <stdbool.h>
#include <stdint.h>

#define KERNEL_CLOCK_SOURCES "/sys/devices/system/clocksource/clocksource0/available_clocksource"

/* Whether the processor says that it runs at a steady rate. */
bool counter_is_steady(void);

/* Whether a file like KERNEL_CLOCK_SOURCES can be read and lists it. The kernel takes it off that
 * list when it sees it drift, or differ between processors. */
bool counter_is_listed_in(const char *path);

/* Only if it is steady. */
static inline uint64_t counter_read(void)
{
#if defined __x86_64__
    return __builtin_ia32_rdtsc();
#else
    __builtin_trap();
#endif
}

#endif
