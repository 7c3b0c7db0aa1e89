/* pthread_once and call_once. glibc decides who runs the routine. While waits are observed it is
 * given run_routine() instead, which is how a caller learns that it is the one.
 *
 * An exception may leave the routine, and would leave a clean-up of ours on glibc's list. So there
 * is none, and all that the observers were told is settled before the routine starts. */
#include "preload/entry/once.h"

#include "compat/detectors/detector.h"
#include "compat/hash.h"
#include "compat/symbols.h"
#include "compat/versions.h"
#include "preload/entry/blocking.h"
#include "preload/entry/start.h"

typedef void once_routine(void);

struct attempt {
    struct call call;
    once_routine *routine;
    struct observed_wait wait;
    bool is_announced;
    bool saw_it_running;
    _Atomic(const void *) *claim; /* to give up, or null */
    struct attempt *outer;        /* what `current` was */
};

static THREAD_LOCAL struct attempt *current;

/* Threads that arrive together all find the routine not begun. The first claims the object here,
 * and the others expect to wait. A wrong guess costs only the record of a wait. */
enum {
    CLAIM_BITS = 5
};
static _Atomic(const void *) claims[1 << CLAIM_BITS];

static int state_of(const pthread_once_t *once)
{
    /* Acquire: from glibc's store after the routine. */
    return __atomic_load_n(once, __ATOMIC_ACQUIRE);
}

static bool expects_to_wait(struct attempt *attempt)
{
    const void *const once = attempt->call.object;
    _Atomic(const void *) *const claim = &claims[hash_slot((uintptr_t)once, CLAIM_BITS)];
    const void *claimed = NULL;
    if (atomic_compare_exchange_strong(claim, &claimed, once))
        attempt->claim = claim;
    const int state = state_of(once);
    attempt->saw_it_running = (state & ONCE_RUNNING) != 0;
    return (state & ONCE_DONE) == 0 && (attempt->saw_it_running || claimed == once);
}

static void settle(struct attempt *attempt, enum outcome outcome)
{
    if (attempt->claim != NULL)
        atomic_store(attempt->claim, NULL);
    if (attempt->is_announced)
        observe_wait_end(&attempt->wait, outcome);
    attempt->claim = NULL;
    attempt->is_announced = false;
}

static void run_routine(void)
{
    struct attempt *const attempt = current;
    current = attempt->outer; /* now, since the routine may not return */
    /* It has waited only if another thread ran the routine first, and gave up. */
    settle(attempt, attempt->saw_it_running ? OUTCOME_SERVED : OUTCOME_NO_WAIT);
    attempt->routine();
    if (observe_finds_waiters(attempt->call.object)) {
        struct observed_release release = {.call = &attempt->call};
        observe_release_begin(&release);
        observe_release_end(&release);
    }
}

static NEVER_INLINE int observe(__typeof__(pthread_once) *next, pthread_once_t *once,
                                once_routine *routine, const void *site)
{
    struct attempt attempt = {.call = {OPERATION_ONCE, once, site, "glibc"}, .routine = routine};
    attempt.wait.call = &attempt.call;
    attempt.is_announced = expects_to_wait(&attempt);
    if (attempt.is_announced)
        observe_wait_begin(&attempt.wait);
    /* This may be a signal handler, on top of a call that has yet to read `current`. */
    attempt.outer = current;
    current = &attempt;
    const int result = next(once, run_routine);
    current = attempt.outer;
    settle(&attempt, OUTCOME_SERVED);
    return result;
}

static ALWAYS_INLINE bool is_done(const pthread_once_t *once, const _Atomic int *done_mask)
{
    const int mask = atomic_load_explicit(done_mask, memory_order_relaxed);
    return LIKELY(mask != 0 && (state_of(once) & mask) != 0);
}

/* ONCE_DONE if a call that finds the routine done need not be passed on. */
static _Atomic int pthread_done_mask, c11_done_mask;
/* These are set only if no library wraps the call, since that may keep states of its own. */
static __typeof__(pthread_once) *behind_pthread, *behind_c11;

void once_start(void)
{
    /* DRD wraps glibc's function: it learns an order from every call, and ignores the routine. */
    if (detector != NULL || shim.stepped_aside)
        return;
    __typeof__(pthread_once) *const glibcs = symbol_in_glibc("pthread_once");
    if (NEXT(pthread_once) == glibcs) {
        behind_pthread = glibcs;
        atomic_store(&pthread_done_mask, ONCE_DONE);
    }
    if ((void *)NEXT(call_once) == symbol_in_glibc("call_once")) {
        behind_c11 = glibcs;
        atomic_store(&c11_done_mask, ONCE_DONE);
    }
}

/* For an IFUNC resolver. No other thread exists yet. */
static int once_without_libc(pthread_once_t *once, once_routine *routine)
{
    if ((*once & ONCE_DONE) == 0) {
        routine();
        *once = ONCE_DONE;
    }
    return 0;
}

static NEVER_INLINE int pass_on(pthread_once_t *once, once_routine *routine, const void *site)
{
    if (!symbols_are_relocated())
        return once_without_libc(once, routine);
    if (blocking_observed() && behind_pthread != NULL && thread_has_own_record())
        return observe(behind_pthread, once, routine, site);
    return NEXT(pthread_once)(once, routine);
}

static NEVER_INLINE void pass_on_c11(once_flag *flag, once_routine *routine, const void *site)
{
    if (!symbols_are_relocated())
        once_without_libc((pthread_once_t *)flag, routine);
    else if (blocking_observed() && behind_c11 != NULL && thread_has_own_record())
        observe(behind_c11, (pthread_once_t *)flag, routine, site);
    else
        NEXT(call_once)(flag, routine);
}

static int once_entry(pthread_once_t *once, once_routine *routine)
{
    return is_done(once, &pthread_done_mask) ? 0 : pass_on(once, routine, CALL_SITE);
}

static void call_once_entry(once_flag *flag, once_routine *routine)
{
    if (!is_done((pthread_once_t *)flag, &c11_done_mask))
        pass_on_c11(flag, routine, CALL_SITE);
}

EXPORT_MOVED(once_entry, pthread_once, VERSION_FIRST);
EXPORT_MOVED(call_once_entry, call_once, VERSION_C11);
