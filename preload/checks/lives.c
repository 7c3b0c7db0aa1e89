#include "preload/checks/lives.h"

#include "compat/futex.h"
#include "compat/hash.h"
#include "compat/memory.h"
#include "preload/checks/unchecked.h"

enum {
    SLOT_BITS = 12
};

static _Atomic uint32_t stamps[1 << SLOT_BITS];
/* Two locks in one slot only cost each other what was learned of them. */
static _Atomic uint32_t unstamped_inits[1 << SLOT_BITS];
static _Atomic(const void *) *handed_over;

/* Not on demand: to be refused then would turn a hand-over into a false deadlock. */
void lives_start(void)
{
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
    return mutex_needs_glibc(call->object) ? NULL : life_stamp_of(call->object);
}

uint32_t life_of(const struct call *call)
{
    const size_t slot = slot_of(call->object);
    uint32_t *const stamp = place_for_stamp(call);
    if (!stamp)
        return PEEK(unstamped_inits[slot]) << 2 | 2;
    /* Readers and waiters may race with the holder to be first. */
    if (life_stamped_in(stamp) == 0)
        __sync_bool_compare_and_swap(stamp, 0, atomic_fetch_add(&stamps[slot], 2) + 1);
    return life_stamped_in(stamp);
}

bool life_word_is(const void *word, uint32_t value)
{
    return futex_compare(word, value) == 0;
}

bool life_may_last(const void *lock, enum operation operation, uint32_t life)
{
    if (life % 2 == 0)
        return true;
    if (operation != OPERATION_MUTEX)
        return life_word_is(&((const struct rwlock *)lock)->life, life);
    const struct mutex *const mutex = lock;
    return life_word_is(&mutex->depth, life) || life_word_is(&mutex->glibc_spins, life);
}

void life_begins(const struct call *call)
{
    if (!place_for_stamp(call))
        atomic_fetch_add(&unstamped_inits[slot_of(call->object)], 1);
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
