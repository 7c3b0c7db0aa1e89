#include "tools/outside/hang/holders.h"

#include "compat/layout.h"
#include "tools/outside/hang/futex_call.h"

#include <linux/futex.h>

#if defined __x86_64__
#define TID_IN_DESCRIPTOR 720
#else
#define TID_IN_DESCRIPTOR 208
#endif

enum {
    MOST_IDS = 1 << 22,
    CONTENDED = 2,
    MUTEX_KIND_CEILING = 64,
    MUTEX_KINDS = 1023,
    BELOW_CEILING = (1 << 19) - 1,
    /* glibc's rwlock: `__readers`, and its two futexes. */
    WRITE_PHASE = 1,
    HAS_WRITER = 2,
    ONE_READER = 8,
    FUTEX_IN_USE = 2,
    /* The shim's. */
    SHIM_WRITE_HELD = 1,
    SHIM_ASLEEP = 8 | 16,
};

static bool is_id(int64_t id)
{
    return id > 0 && id <= MOST_IDS;
}

/* The thread that forks gets a new id, and its locks keep the old one. That is below the child's
 * unless the ids have wrapped round, or the child is in a new namespace. */
static bool is_from_before_fork(const struct hang *hang, uint32_t id)
{
    const uint32_t pid = hang->process.pid, own_pid = thread_own_id(pid, pid);
    struct thread_status status;
    return hang->is_fork &&
           (id < own_pid || own_pid == 1 || (own_pid == pid && thread_status(id, id, &status)));
}

static void set_holder(const struct futex_call *call, uint32_t id, struct futex_wait *wait)
{
    wait->holder_id = id;
    wait->held_by = hang_thread(call->hang, id);
    wait->holder = wait->held_by                         ? HELD_BY_THREAD
                   : wait->is_shared                     ? HELD_ELSEWHERE
                   : is_from_before_fork(call->hang, id) ? HELD_SINCE_FORK
                                                         : HELD_BY_EXITED;
}

static bool fetch_held_mutex(const struct futex_call *call, uint64_t address,
                             pthread_mutex_t *mutex)
{
    if (address % 8 || !fetch(call, address, mutex, sizeof *mutex))
        return false;
    const struct __pthread_mutex_s *const fields = &mutex->__data;
    const bool counts = (fields->__kind & MUTEX_TYPE_MASK) == PTHREAD_MUTEX_RECURSIVE ||
                        (fields->__kind & ~MUTEX_KIND_SHARED & 0xff) > MUTEX_TYPE_MASK;
    /* The users are the holder and the waiters on condvars, some perhaps lost in a fork. */
    return fields->__lock && !(fields->__kind & ~MUTEX_KINDS) && !(fields->__kind & 12) &&
           counts == (fields->__count > 0) && fields->__nusers > 0 &&
           fields->__nusers <= call->hang->threads.count + 4096;
}

static bool read_mutex(const struct futex_call *call, struct futex_wait *wait)
{
    pthread_mutex_t mutex;
    if (!fetch_held_mutex(call, call->word, &mutex))
        return false;
    const int kind = mutex.__data.__kind;
    int owner = mutex.__data.__owner;
    if (kind & (MUTEX_KIND_ROBUST | MUTEX_KIND_INHERITS_PRIORITY)) {
        owner = mutex.__data.__lock & FUTEX_TID_MASK;
        if (!(call->expected & FUTEX_WAITERS) && call->operation != FUTEX_LOCK_PI)
            return false;
    } else {
        const uint32_t state = call->expected & (kind & MUTEX_KIND_CEILING ? BELOW_CEILING : ~0U);
        if (state != CONTENDED || (call->operation != FUTEX_WAIT && !wait->is_timed))
            return false;
        const int type = kind & MUTEX_TYPE_MASK;
        wait->anybody_may_unlock =
            type == PTHREAD_MUTEX_NORMAL || type == PTHREAD_MUTEX_ADAPTIVE_NP;
    }
    if (!is_id(owner))
        return false;
    wait->awaited = AWAITS_MUTEX;
    set_holder(call, (uint32_t)owner, wait);
    return true;
}

/* Threads that close a cycle at the same moment may all be refused. */
static bool wants_inheriting_mutex(const struct hang *hang, const struct seen_thread *thread)
{
    const struct futex_call call = futex_call_of(hang, thread);
    return call.operation == FUTEX_LOCK_PI || call_follows_refusal(&call);
}

/* Which mutex it was is not recorded, but the caller is likely to have kept its address. It is
 * taken to be the one whose holder is gone, or waits for such a mutex too. */
static bool read_refused_mutex(const struct futex_call *call, struct futex_wait *wait)
{
    if (!call_follows_refusal(call))
        return false;
    *wait = (struct futex_wait){
        .address = call->word, .awaited = AWAITS_MUTEX, .holder = HELD_FOR_EVER};
    uint64_t words[32], found = 0;
    uint32_t owner = 0;
    const size_t bytes =
        peek_some((pid_t)call->thread->tid, call->word & ~UINT64_C(7), words, sizeof words);
    for (size_t i = 0; i < bytes / sizeof *words; i++) {
        pthread_mutex_t mutex;
        if (words[i] == found || !fetch_held_mutex(call, words[i], &mutex) ||
            !is_id(mutex.__data.__owner) || !(mutex.__data.__kind & MUTEX_KIND_INHERITS_PRIORITY) ||
            modules_is_shared(call->hang->modules, words[i]))
            continue;
        const struct seen_thread *const holder =
            hang_thread(call->hang, (uint32_t)mutex.__data.__owner);
        if (holder && (holder == call->thread || !wants_inheriting_mutex(call->hang, holder)))
            continue;
        if (found)
            return true;
        found = words[i];
        owner = (uint32_t)mutex.__data.__owner;
    }
    if (found) {
        wait->address = found;
        set_holder(call, owner, wait);
    }
    return true;
}

/* A pthread_t is on a doubly linked list, whose links come just before its id. */
static bool fetch_thread_id(const struct futex_call *call, uint64_t descriptor, int32_t *id)
{
    const uint64_t links = descriptor + TID_IN_DESCRIPTOR - 2 * sizeof(uint64_t);
    uint64_t next, back;
    return fetch(call, links, &next, sizeof next) &&
           fetch(call, next + sizeof next, &back, sizeof back) && back == links &&
           fetch(call, descriptor + TID_IN_DESCRIPTOR, id, sizeof *id);
}

static bool read_join(const struct futex_call *call, struct futex_wait *wait)
{
    int32_t id;
    if (call->is_private || !fetch_thread_id(call, call->word - TID_IN_DESCRIPTOR, &id) ||
        !is_id(id) || (uint32_t)id != call->expected)
        return false;
    wait->awaited = AWAITS_THREAD;
    if (hang_thread(call->hang, call->expected))
        set_holder(call, call->expected, wait);
    return true;
}

static bool read_stdio_lock(const struct futex_call *call, struct futex_wait *wait)
{
    struct {
        uint32_t word;
        int32_t depth;
        uint64_t owner;
    } lock;
    int32_t id;
    if (call->operation != FUTEX_WAIT || call->expected != CONTENDED ||
        !fetch(call, call->word, &lock, sizeof lock) || !lock.word || lock.depth < 0 ||
        lock.depth > MOST_IDS || !fetch_thread_id(call, lock.owner, &id))
        return false;
    wait->awaited = AWAITS_STDIO;
    if (is_id(id))
        set_holder(call, (uint32_t)id, wait);
    else
        wait->holder = HELD_BY_EXITED;
    return true;
}

static bool read_glibc_rwlock(const struct futex_call *call, struct futex_wait *wait)
{
    const uint64_t address =
        (call->word & ~UINT64_C(7)) - offsetof(pthread_rwlock_t, __data.__wrphase_futex);
    pthread_rwlock_t lock;
    if (call->operation != FUTEX_WAIT_BITSET || (call->expected | 1) != (FUTEX_IN_USE | 1) ||
        !fetch(call, address, &lock, sizeof lock))
        return false;
    const struct __pthread_rwlock_arch_t *const fields = &lock.__data;
    const bool is_written = fields->__readers & WRITE_PHASE;
    if (!(fields->__readers & HAS_WRITER) || (fields->__wrphase_futex & ~2U) != is_written ||
        (fields->__writers_futex & ~2U) != 1 || fields->__pad3 || fields->__flags > 2 ||
        (fields->__shared != 0) == call->is_private ||
        (is_written ? !is_id(fields->__cur_writer)
                    : fields->__cur_writer || fields->__readers < ONE_READER))
        return false;
    wait->address = address;
    wait->awaited = AWAITS_RWLOCK;
    wait->side = call->word % 8 == 0 && call->expected & 1 ? PROFILE_SHARED : PROFILE_EXCLUSIVE;
    if (is_written)
        set_holder(call, (uint32_t)fields->__cur_writer, wait);
    else
        wait->holder = HELD_BY_READERS;
    return true;
}

/* Writers sleep on the low half of its state, and readers on the high half. */
static bool read_shim_rwlock(const struct futex_call *call, struct futex_wait *wait)
{
    const uint64_t address = call->word & ~UINT64_C(7);
    struct rwlock lock;
    if (module_is_shim(modules_at(call->hang->modules, address)) ||
        !fetch(call, address, &lock, sizeof lock))
        return false;
    /* In a stripped library only the bytes tell. A condvar has flags up to 3 in the writer's place.
     */
    const bool looks_written = lock.state & SHIM_WRITE_HELD && lock.state & SHIM_ASLEEP &&
                               !lock.shared && lock.preference <= 2 && lock.writer > 3 &&
                               hang_thread(call->hang, (uint32_t)lock.writer);
    if (!looks_written && !call_is_under(call, "*rwlock*"))
        return false;
    wait->address = address;
    wait->awaited = AWAITS_RWLOCK;
    wait->side = call->word == address ? PROFILE_EXCLUSIVE : PROFILE_SHARED;
    if (!(lock.state & SHIM_WRITE_HELD))
        wait->holder = HELD_BY_READERS;
    else if (is_id(lock.writer))
        set_holder(call, (uint32_t)lock.writer, wait);
    return true;
}

struct futex_wait read_futex_wait(const struct hang *hang, const struct seen_thread *thread)
{
    const struct futex_call call = futex_call_of(hang, thread);
    if (call.operation != FUTEX_WAIT && call.operation != FUTEX_WAIT_BITSET &&
        call.operation != FUTEX_LOCK_PI && call.operation != FUTEX_WAIT_REQUEUE_PI)
        return (struct futex_wait){0};
    struct futex_wait wait = {
        .address = call.word,
        .is_timed = thread->call.arguments[3] != 0,
        .is_shared = !call.is_private && modules_is_shared(hang->modules, call.word),
    };
    if (!call_is_pthreads(&call))
        return wait;
    if (call_is_shims(&call))
        (void)(read_mutex(&call, &wait) || read_shim_rwlock(&call, &wait));
    else
        (void)(read_mutex(&call, &wait) || read_join(&call, &wait) ||
               read_stdio_lock(&call, &wait) || read_glibc_rwlock(&call, &wait) ||
               read_refused_mutex(&call, &wait));
    return wait;
}
