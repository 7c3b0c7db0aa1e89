#include "compat/unwind/loader_lock.h"

#include "compat/clock.h"
#include "compat/symbols.h"
#include "compat/syscall.h"

#include <pthread.h>
#include <signal.h>

#define PATIENCE_NS (200 * MILLISECOND)

enum {
    SEARCHED_BYTES = 3072 /* _rtld_global is longer, and has the lock in this part */
};

static pthread_mutex_t *lock;
static __typeof__(pthread_mutex_timedlock) *lock_until;
static __typeof__(pthread_mutex_unlock) *unlock;

static _Atomic unsigned takers; /* never too few */
static atomic_bool is_stuck;    /* nobody waits again until it has been found free */

static bool is_held_once(const volatile pthread_mutex_t *mutex)
{
    return mutex->__data.__kind == PTHREAD_MUTEX_RECURSIVE && mutex->__data.__count == 1;
}

/* The lock of dlopen, which may be held too, comes just before it. */
static int find_held(struct dl_phdr_info *object, size_t size, void *found)
{
    (void)object;
    (void)size;
    char *const globals = symbol_in_glibc("_rtld_global");
    for (size_t at = 0; globals != NULL && at < SEARCHED_BYTES; at += _Alignof(pthread_mutex_t)) {
        pthread_mutex_t *const mutex = (void *)(globals + at);
        if (is_held_once(mutex)) {
            *(pthread_mutex_t **)found = is_held_once(mutex + 1) ? mutex + 1 : mutex;
            break;
        }
    }
    return 1;
}

void loader_lock_start(__typeof__(dl_iterate_phdr) *iterate)
{
    lock_until = symbol_in_glibc("pthread_mutex_timedlock");
    unlock = symbol_in_glibc("pthread_mutex_unlock");
    pthread_mutex_t *found = NULL;
    iterate(find_held, &found);
    if (found != NULL && !is_held_once(found) && lock_until != NULL && unlock != NULL)
        lock = found;
}

/* glibc does not, so the child's next dlopen or exception would hang. */
static void free_in_child(void)
{
    if (atomic_exchange(&takers, 0) != 0)
        *lock = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
}

void loader_lock_install_handler(void)
{
    if (lock != NULL)
        pthread_atfork(NULL, NULL, free_in_child);
}

static void leave(uint64_t signals)
{
    takers--;
    RAW_SYSCALL(SYS_rt_sigprocmask, SIG_SETMASK, &signals, NULL, sizeof signals);
}

bool loader_lock_take(uint64_t *signals)
{
    if (lock == NULL)
        return true;
    /* Cancellation is among them. A sandbox may answer system calls from a SIGSYS handler. */
    const uint64_t blocked = ~(UINT64_C(1) << (SIGSYS - 1));
    RAW_SYSCALL(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, signals, sizeof *signals);
    takers++;
    const uint64_t at_ns = is_stuck ? 0 : clock_read_ns(CLOCK_REALTIME) + PATIENCE_NS;
    const struct timespec at = timespec_of(at_ns);
    const bool is_taken = lock_until(lock, &at) == 0;
    is_stuck = !is_taken;
    if (!is_taken)
        leave(*signals);
    return is_taken;
}

void loader_lock_give(uint64_t signals)
{
    if (lock == NULL)
        return;
    unlock(lock);
    leave(signals);
}
