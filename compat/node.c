#include "compat/node.h"

#include "compat/symbols.h"
#include "compat/thread.h"

#include <errno.h>
#include <sched.h>

/* Threads seldom change nodes, and only on x86-64 is asking no system call. */
#define CALLS_PER_ANSWER 64

unsigned thread_node(void)
{
    static THREAD_LOCAL unsigned node, calls;
    if (calls++ % CALLS_PER_ANSWER == 0 && !thread_is_in_sandbox()) {
        /* libc's own: a program may well have a function of that name. */
        static _Atomic(__typeof__(getcpu) *) ask;
        const int saved = errno;
        if (ask == NULL)
            ask = symbol_in_glibc("getcpu");
        if (ask != NULL)
            ask(NULL, &node);
        errno = saved;
    }
    return node;
}
