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
    ILLEGAL = 0x06
};

static uintptr_t planted, latest;
static uint8_t original;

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
    breakpoint_lift();
    original = *(const volatile uint8_t *)address;
    latest = address;
    planted = write_code(address, ILLEGAL) ? address : 0;
    return planted != 0;
}

void breakpoint_lift(void)
{
    if (planted != 0)
        write_code(planted, original);
    planted = 0;
}

bool breakpoint_was_at(uintptr_t address)
{
    return address == latest;
}
