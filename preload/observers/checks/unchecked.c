#include "preload/observers/checks/unchecked.h"

#include "compat/fork.h"
#include "preload/observers/checks/finding_record.h"
#include "preload/support/warn.h"

#include <stdatomic.h>

static const char *const warnings[] = {
    [UNCHECKED_NO_MEMORY] = "the checks were refused memory; some locks go unchecked",
    [UNCHECKED_NO_KEY] = "the checks found no thread key to use, and will not see threads exit",
    [UNCHECKED_THREADS] = "the checks have no room for more threads; some go unchecked",
    [UNCHECKED_HOLDS] = "a thread holds too many locks at once; further ones go unchecked",
    [UNCHECKED_EXITED_HOLDERS] =
        "too many threads have exited holding locks; waits for some of those go unchecked",
    [UNCHECKED_NESTED_WAIT] =
        "a signal handler waits for a lock inside another wait; its wait goes unchecked",
    [UNCHECKED_ORDER_FULL] =
        "too many locks have nested to remember them all; the order check starts afresh",
    [UNCHECKED_ORDER_BUSY] =
        "a thread was stopped inside the order check; some nestings go unchecked",
    [UNCHECKED_ORDER_FORKED] =
        "the process forked while a thread was inside the order check, which starts afresh",
    [UNCHECKED_FINDINGS] = "too many findings of one kind; further ones are left out",
};

static _Atomic uint32_t said_in_epoch[sizeof warnings / sizeof *warnings];

void checks_give_up(enum unchecked cause)
{
    const uint32_t epoch = fork_epoch();
    if (atomic_load(&said_in_epoch[cause]) != epoch &&
        atomic_exchange(&said_in_epoch[cause], epoch) != epoch) {
        finding_record_giving_up();
        warn(warnings[cause]);
    }
}
