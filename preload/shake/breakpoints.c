#include "preload/shake/breakpoints.h"

#include "compat/syscall.h"
#include "compat/unwind/probe.h"
#include "config.h"

#include <sys/mman.h>

#ifdef HAVE_VALGRIND_HELGRIND_H
#include "compat/detectors/valgrind.h"
#endif

enum {
    /* `push %es`, which is one byte and does not exist in 64-bit mode. int3 is the debugger's. */
    ILLEGAL = 0x06,
    MOST_BREAKPOINTS = 32,
};

static struct breakpoint {
    uintptr_t address;
    uint8_t original;
    bool is_planted;
} breakpoints[MOST_BREAKPOINTS];
static unsigned next;

static bool write_code(uintptr_t address, uint8_t byte)
{
    const uintptr_t page = probe_page_of(address);
    if (RAW_SYSCALL(SYS_mprotect, page, SMALLEST_PAGE, PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
        return false;
    *(volatile uint8_t *)address = byte;
    RAW_SYSCALL(SYS_mprotect, page, SMALLEST_PAGE, PROT_READ | PROT_EXEC);
#ifdef HAVE_VALGRIND_HELGRIND_H
    VALGRIND_DISCARD_TRANSLATIONS(address, 1);
#endif
    return true;
}

bool breakpoint_plant(uintptr_t address)
{
    const uint8_t original = *(const volatile uint8_t *)address;
    struct breakpoint *const breakpoint = &breakpoints[next];
    if (original == ILLEGAL)
        return true;
    if (breakpoint->is_planted || !write_code(address, ILLEGAL))
        return false;
    *breakpoint = (struct breakpoint){address, original, true};
    next = (next + 1) % MOST_BREAKPOINTS;
    return true;
}

void breakpoints_lift(void)
{
    for (unsigned i = 0; i < MOST_BREAKPOINTS; i++) {
        if (breakpoints[i].is_planted)
            write_code(breakpoints[i].address, breakpoints[i].original);
        breakpoints[i].is_planted = false;
    }
}

bool breakpoint_was_at(uintptr_t address)
{
    for (unsigned i = 0; i < MOST_BREAKPOINTS; i++)
        if (breakpoints[i].address == address)
            return true;
    return false;
}
