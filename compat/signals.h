#ifndef COMPAT_SIGNALS_H
#define COMPAT_SIGNALS_H

#include <signal.h>
#include <stdbool.h>

enum {
    GLIBC_SIGCANCEL = 32,
    /* setuid() and its kin wait until every thread has handled this. */
    GLIBC_SIGSETXID = 33,
    LAST_SIGNAL = 64,
};

/* False for those that only a running thread brings on itself, and for glibc's own. */
static inline bool signal_may_come_unasked(int signal)
{
    switch (signal) {
    case SIGSEGV:
    case SIGBUS:
    case SIGFPE:
    case SIGILL:
    case SIGTRAP:
    case SIGABRT:
    case SIGSYS:
    case SIGPIPE:
    case GLIBC_SIGCANCEL:
    case GLIBC_SIGSETXID:
        return false;
    default:
        return true;
    }
}

#endif
