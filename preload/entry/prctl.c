/* prctl, only to note that a thread turns its time-stamp counter off. It does not start the shim: a
 * sanitizer may be calling from its own start-up. */
#include "compat/symbols.h"
#include "compat/syscall.h"
#include "compat/ticks.h"
#include "compat/versions.h"
#include "preload/observers/observers.h"

#include <stdarg.h>
#include <sys/prctl.h>

static _Atomic(void *) next;

/* DRD would take the store of a first call for a race. */
__attribute__((constructor)) static void find_next(void)
{
    symbol_next_once(&next, "prctl");
}

static int prctl_entry(int option, ...)
{
    unsigned long words[4];
    va_list rest;
    va_start(rest, option);
    for (unsigned i = 0; i < 4; i++)
        words[i] = va_arg(rest, unsigned long);
    va_end(rest);
    if (!symbols_are_relocated()) {
        const long result = RAW_SYSCALL(SYS_prctl, option, words[0], words[1], words[2], words[3]);
        return result < 0 ? -1 : (int)result;
    }
    if (option == PR_SET_TSC && (unsigned)words[0] == PR_TSC_SIGSEGV) {
        ticks_forgo_counter();
        own_lull.lock = NULL;
    }
    __typeof__(prctl) *const control = symbol_next_once(&next, "prctl");
    return control(option, words[0], words[1], words[2], words[3]);
}

EXPORT(prctl_entry, prctl, VERSION_FIRST);
