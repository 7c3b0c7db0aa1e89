#include "preload/observers/checks/lives.h"

#include "compat/futex.h"
#include "compat/hash.h"
#include "compat/memory.h"
#include "compat/unwind/probe.h"
#include "lib/mutex/algorithm.h"
#include "preload/observers/checks/order_graph.h"
#include "preload/observers/checks/unchecked.h"

#include <errno.h>

enum {
    SLOT_BITS = 12,
    SERIAL_SLOT_BITS = 8,
};

bool lives_use_gates;
static _Atomic uint32_t serials[1 << SERIAL_SLOT_BITS];
static _Atomic(const void *) *handed_over;

static bool gates_stay_empty(const struct settings *settings)
{
    return !shim.steering && settings->algorithm[PRIMITIVE_MUTEX] != ALGORITHM_PLUGIN &&
           (shim.mutex == NULL || shim.mutex->pass == NULL);
}

void lives_start(const struct settings *settings)
{
    lives_use_gates = gates_stay_empty(settings);
    /* Not on demand: to be refused then would turn a hand-over into a false deadlock. */
    handed_over = memory_map(sizeof *handed_over << SLOT_BITS);
    if (!handed_over)
        checks_give_up(UNCHECKED_NO_MEMORY);
}

static size_t slot_of(const void *lock)
{
    return hash_slot((uintptr_t)lock, SLOT_BITS);
}

static uint32_t *place_for_stamp(const struct call *call)
{
    if (call->operation != OPERATION_MUTEX) {
        struct rwlock *const lock = call->object;
        return lock->shared ? NULL : &lock->life;
    }
    const uint32_t kind = mutex_kind(call->object);
    return kind & (MUTEX_KIND_SHARED | MUTEX_KIND_ELIDED) ? NULL
                                                          : life_stamp_of(call->object, kind);
}

/* Serial numbers come round again, so what was known of this address has to go. */
static void forget_predecessor(const void *lock, const uint32_t *stamp)
{
    life_ends(lock);
    struct order_graph *const graph = order_graph_lock_for(lock);
    if (!graph)
        return;
    /* Another thread may have stamped it meanwhile, and learned from it. */
    if (!life_is_stamped(life_read(lock, stamp)))
        order_graph_forget(graph, lock);
    order_graph_unlock();
}

static NEVER_INLINE uint32_t begin_life(const struct call *call, uint32_t *stamp, uint32_t found)
{
    forget_predecessor(call->object, stamp);
    const uint32_t serial =
        atomic_fetch_add(&serials[hash_slot((uintptr_t)call->object, SERIAL_SLOT_BITS)], 1);
    const uint32_t life = (serial % (LIFE_BITS / 2) + 1) * 2;
    /* Readers and waiters may race with the holder to be first. */
    const uint32_t seal = life_seal(call->object);
    const uint32_t seen = __sync_val_compare_and_swap(stamp, found - seal, life - seal) + seal;
    return seen == found ? life : seen;
}

uint32_t life_of(const struct call *call)
{
    uint32_t *const stamp = place_for_stamp(call);
    if (!stamp)
        return LIFE_UNSTAMPED;
    const uint32_t life = life_read(call->object, stamp);
    return life_is_stamped(life) ? life : begin_life(call, stamp, life);
}

bool life_word_is(const void *word, uint32_t value)
{
    return futex_compare(word, value) == 0;
}

static bool word_is_set(const void *word)
{
    return futex_compare(word, 0) == EAGAIN;
}

static bool stamp_is(const void *lock, const void *stamp, uint32_t life)
{
    return life_word_is(stamp, life - life_seal(lock));
}

/* Before glibc 2.32, free() may leave the first eight bytes zero, and a pointer in the next. */
static bool has_impossible_owner(const struct mutex *mutex)
{
    enum {
        MOST_THREAD_IDS = 1 << 22
    };
    if (!word_is_set(&mutex->owner) || word_is_set(&mutex->word))
        return false;
    struct probe_pipe pipe = {0};
    uintptr_t owner = 0;
    probe_copy(&pipe, (uintptr_t)&mutex->owner, &owner);
    probe_close(&pipe);
    return (uint32_t)owner > MOST_THREAD_IDS;
}

static bool mutex_may_last(const struct mutex *mutex, uint32_t life)
{
    if (life == LIFE_UNSTAMPED)
        return word_is_set(&mutex->kind);
    /* free() overwrites the start of a block, which falls short of the stamp. */
    const bool freed = (word_is_set(&mutex->depth) || has_impossible_owner(mutex)) &&
                       life_word_is(&mutex->kind, 0);
    return !freed &&
           (stamp_is(mutex, &mutex->glibc_spins, life) || stamp_is(mutex, &mutex->gate, life));
}

bool life_may_last(const void *lock, enum operation operation, uint32_t life)
{
    if (life == 0)
        return true;
    if (operation == OPERATION_MUTEX)
        return mutex_may_last(lock, life);
    const struct rwlock *const rwlock = lock;
    return life == LIFE_UNSTAMPED ? word_is_set(&rwlock->shared)
                                  : stamp_is(lock, &rwlock->life, life);
}

void life_ends(const void *lock)
{
    if (life_was_handed_over(lock))
        POKE(handed_over[slot_of(lock)], NULL);
}

void life_note_handed_over(const void *lock)
{
    if (handed_over)
        POKE(handed_over[slot_of(lock)], lock);
}

bool life_was_handed_over(const void *lock)
{
    return handed_over && PEEK(handed_over[slot_of(lock)]) == lock;
}
