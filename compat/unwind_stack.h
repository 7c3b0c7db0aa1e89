/* Reads stack memory at addresses that came from tables which may be wrong. */
#ifndef COMPAT_UNWIND_STACK_H
#define COMPAT_UNWIND_STACK_H

#include <stdbool.h>
#include <stdint.h>

/* Memory known to be readable. */
struct stack_window {
    uintptr_t low;
    uintptr_t high;
};

struct stack_window stack_window_around(uintptr_t sp);

/* Asks the kernel whether the address is readable, and if so moves the window there. */
bool stack_window_move(struct stack_window *window, uintptr_t address);

static inline bool stack_read(struct stack_window *window, uintptr_t address, uintptr_t *value)
{
    const bool inside = address >= window->low && address < window->high;
    if (address == 0 || address % sizeof *value != 0 ||
        (!inside && !stack_window_move(window, address)))
        return false;
    *value = *(const uintptr_t *)address;
    return true;
}

#endif
