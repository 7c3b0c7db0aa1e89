/* The epoch lives in a page that the kernel zeroes in a child, which covers _Fork and raw clones.
 * Atfork handlers stand in where the kernel or an emulator ignores that request. */
#include "compat/fork.h"

#include "compat/memory.h"
#include "compat/syscall.h"
#include "compat/thread.h"

#include <stdatomic.h>
#include <sys/mman.h>

static _Atomic uint32_t unwiped_epoch;
static _Atomic uint32_t *epoch = &unwiped_epoch;
static _Atomic uint32_t last_epoch;

/* The thread's id when it began to fork. Handlers registered before ours run first in the child,
 * and this gives them the new epoch all the same. */
static THREAD_LOCAL pid_t forking_as;

void fork_start(void)
{
    _Atomic uint32_t *const page = memory_map(sizeof *page);
    if (page == NULL)
        return;
    RAW_SYSCALL(SYS_madvise, page, sizeof *page, MADV_WIPEONFORK);
    epoch = page;
}

static void before_fork(void)
{
    forking_as = thread_id();
}

static void after_fork_in_parent(void)
{
    forking_as = 0;
}

static void after_fork_in_child(void)
{
    if (forking_as != 0)
        atomic_store(epoch, 0);
    forking_as = 0;
}

void fork_install_handlers(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

uint32_t fork_epoch(void)
{
    if (UNLIKELY(forking_as != 0 && forking_as != thread_id()))
        after_fork_in_child();
    uint32_t current = atomic_load_explicit(epoch, memory_order_relaxed);
    if (LIKELY(current != 0))
        return current;
    const uint32_t fresh = atomic_fetch_add(&last_epoch, 1) + 1;
    return atomic_compare_exchange_strong(epoch, &current, fresh) ? fresh : current;
}
