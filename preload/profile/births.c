/* A set-associative cache with a set to a cache line. Half of each set is never evicted: the locks
 * that a program makes first tend to be those that matter. */
#include "preload/profile/births.h"

#include "compat/hash.h"
#include "compat/unwind_image.h"
#include "preload/profile/index.h"
#include "preload/profile/lifecycle.h"
#include "preload/profile/stacks.h"

#include <stdatomic.h>

enum {
    SET_BITS = 15,
    WAYS = 4,
    FREE = 0,
    BEING_WRITTEN = 1,
};

/* The index has no use for the key of frames, so that one serves here. */
#define STACKS_BY_SITE PROFILE_FRAMES

struct birth {
    _Atomic uintptr_t object;
    _Atomic uint64_t site;
};

static _Alignas(64) struct birth sets[1 << SET_BITS][WAYS];

static struct birth *set_of(uintptr_t object)
{
    return sets[hash_mix(0, object) >> (64 - SET_BITS)];
}

static struct birth *find(struct birth *set, uintptr_t object)
{
    for (unsigned way = 0; way < WAYS; way++)
        /* Pairs with the last store in births_note(). */
        if (atomic_load_explicit(&set[way].object, memory_order_acquire) == object)
            return &set[way];
    return NULL;
}

/* The upper bits hold a little of the module's identity. */
static uint64_t stamped(uintptr_t site)
{
    return site | unwind_identity(site - 1) << ADDRESS_BITS;
}

/* A library can be read only while its code is on our stack: later, dlclose may be unmapping it. */
static void describe_now(uintptr_t site, uint64_t noted)
{
    if (unwind_image_may_be_unloaded(site - 1) && profile_is_open() &&
        !index_find(STACKS_BY_SITE, noted))
        index_add(STACKS_BY_SITE, noted, stacks_just(site));
}

static uint32_t stack_of(uint64_t noted)
{
    const uintptr_t site = noted & ((UINT64_C(1) << ADDRESS_BITS) - 1);
    if (!unwind_image_may_be_unloaded(site - 1))
        return stacks_just(site);
    const uint32_t described = index_find(STACKS_BY_SITE, noted);
    if (described || !(FILE_LOAD(file_header->flags) & PROFILE_FORKED))
        return described;
    /* A child has its parent's births but not its stacks, and has to look once for each site. */
    return stamped(site) == noted ? index_add(STACKS_BY_SITE, noted, stacks_just(site)) : 0;
}

void births_note(uintptr_t object, uintptr_t site)
{
    const uint64_t noted = stamped(site);
    describe_now(site, noted);
    struct birth *const set = set_of(object);
    struct birth *birth = find(set, object);
    if (!birth)
        birth = find(set, FREE);
    if (!birth)
        birth = &set[WAYS - 1 - hash_mix(0, object) % (WAYS / 2)];
    if (atomic_exchange(&birth->object, BEING_WRITTEN) == BEING_WRITTEN)
        return;
    /* Release: whoever reads this site then sees that the former object is gone. */
    atomic_store_explicit(&birth->site, noted, memory_order_release);
    atomic_store_explicit(&birth->object, object, memory_order_release);
}

void births_forget(uintptr_t object)
{
    struct birth *const birth = find(set_of(object), object);
    if (birth)
        atomic_compare_exchange_strong(&birth->object, &object, FREE);
}

uint32_t births_stack_of(uintptr_t object)
{
    struct birth *const birth = find(set_of(object), object);
    if (!birth)
        return 0;
    const uint64_t noted = atomic_load_explicit(&birth->site, memory_order_acquire);
    const bool evicted = atomic_load_explicit(&birth->object, memory_order_relaxed) != object;
    return evicted ? 0 : stack_of(noted);
}
