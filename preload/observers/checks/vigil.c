#include "preload/observers/checks/vigil.h"

#include "compat/futex.h"
#include "compat/syscall.h"
#include "lib/mutex/word.h"
#include "preload/observers/checks/holds.h"
#include "preload/observers/checks/wanting.h"

#include <errno.h>
#include <linux/futex.h>

#define FIRST_NAP_NS (50 * MICROSECOND)
#define LONGEST_NAP_NS (50 * MILLISECOND)
#define AGES_NS (1000000000 * SECOND)

static _Atomic uint32_t vigils;
static _Atomic uint32_t handovers;

/* Always timed, since the kernel would restart another kind of sleep after a signal handler without
 * telling us. */
static int sleep_on(const void *word, bool shared, uint32_t expected, uint64_t ns)
{
    const struct timespec span = timespec_of(ns);
    return (int)-RAW_SYSCALL(SYS_futex, word, shared ? FUTEX_WAIT : FUTEX_WAIT_PRIVATE, expected,
                             &span);
}

static void wake_all(const void *word, bool shared)
{
    RAW_SYSCALL(SYS_futex, word, shared ? FUTEX_WAKE : FUTEX_WAKE_PRIVATE, FUTEX_EVERYONE);
}

bool vigil_would_show(const struct call *call)
{
    return call->operation == OPERATION_WRITE && rwlock_holds_readers_back(call->object);
}

struct vigil vigil_begin(struct checked_thread *self, const struct call *call)
{
    const uint32_t kind =
        call->operation == OPERATION_MUTEX ? mutex_kind(call->object) : UINT32_MAX;
    const bool has_plain_word =
        (kind & ~(uint32_t)(MUTEX_TYPE_MASK | MUTEX_KIND_SHARED | MUTEX_KIND_ELIDED)) == 0;
    atomic_fetch_add(&vigils, 1);
    return (struct vigil){.wanting = &self->wanting,
                          .call = call,
                          .mutex = has_plain_word ? call->object : NULL,
                          .shared = kind & MUTEX_KIND_SHARED,
                          .roused = true,
                          .nap_ns = FIRST_NAP_NS};
}

/* The first thing that befalls a lock decides what becomes of its sleeper. */
static void seal(struct wanting *wanting, enum fate fate)
{
    atomic_compare_exchange_strong(&wanting->fate, &(enum fate){FATE_OPEN}, fate);
}

static bool is_overwritten(const struct vigil *vigil)
{
    if (!life_may_last(vigil->call->object, vigil->call->operation, vigil->life))
        seal(vigil->wanting, FATE_OVERWRITTEN);
    return atomic_load(&vigil->wanting->fate) == FATE_OVERWRITTEN;
}

/* A wake-up that is meant for a new mutex at that address may come to this thread, as on glibc. The
 * word may be unmapped, so its value is guessed. */
static int sleep_stranded(const struct vigil *vigil, uint64_t ns)
{
    for (uint32_t value = WORD_FREE; vigil->mutex && value <= WORD_CONTENDED; value++) {
        const int result = sleep_on(&vigil->mutex->word, vigil->shared, value, ns);
        if (result != EAGAIN && result != EFAULT)
            return result;
    }
    const uint32_t nobodys = 0;
    return sleep_on(&nobodys, false, nobodys, ns) == EINTR ? EINTR : ETIMEDOUT;
}

/* Naps are short, since nothing tells of an unlock by the holder or by another process. */
static int nap(struct vigil *vigil, uint64_t ns)
{
    const uint32_t seen = atomic_load(&handovers);
    if (atomic_load(&vigil->wanting->fate) == FATE_UNLOCKED)
        return EAGAIN;
    const int result = sleep_on(&handovers, false, seen, ns < vigil->nap_ns ? ns : vigil->nap_ns);
    if (vigil->nap_ns < LONGEST_NAP_NS)
        vigil->nap_ns += vigil->nap_ns / 2;
    return result == EINTR ? EINTR : ETIMEDOUT;
}

static void sleep_once(struct vigil *vigil, uint64_t ns)
{
    const int result = is_overwritten(vigil) ? sleep_stranded(vigil, ns)
                       : vigil->mutex
                           ? sleep_on(&vigil->mutex->word, vigil->shared, WORD_CONTENDED, ns)
                           : nap(vigil, ns);
    vigil->owes_wake = result == 0;
    vigil->roused =
        result == 0 || result == EINTR || (!is_overwritten(vigil) && result != ETIMEDOUT);
    if (vigil->roused)
        atomic_store(&vigil->wanting->fate, FATE_OPEN);
}

void vigil_sleep(struct vigil *vigil, uint64_t ns)
{
    if (vigil->roused) {
        atomic_store(&vigil->wanting->fate, FATE_OPEN);
        vigil->life = life_of(vigil->call);
        vigil->found_free = vigil->mutex && !word_mark_contended(vigil->mutex);
    }
    if (!vigil->found_free)
        sleep_once(vigil, ns);
}

void vigil_end(struct vigil *vigil)
{
    while (!vigil->roused && (vigil->mutex || is_overwritten(vigil)))
        sleep_once(vigil, AGES_NS);
    atomic_fetch_sub(&vigils, 1);
    if (vigil->owes_wake && !word_mark_contended(vigil->mutex))
        wake_all(&vigil->mutex->word, vigil->shared);
}

void vigil_tell(const void *lock, enum fate fate)
{
    if (atomic_load(&vigils) == 0)
        return;
    FOR_EACH_THREAD (waiter)
        if (serial_is_waiting(atomic_load(&waiter->wanting.serial)) &&
            PEEK(waiter->wanting.lock) == lock)
            seal(&waiter->wanting, fate);
    if (fate == FATE_UNLOCKED) {
        atomic_fetch_add(&handovers, 1);
        wake_all(&handovers, false);
    }
}
