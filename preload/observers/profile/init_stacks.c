/* Every stack goes into the file, whether or not its objects are ever waited for: that a function
 * has several callers is what shows it to be a wrapper. */
#include "preload/observers/profile/init_stacks.h"

#include "compat/sparse.h"
#include "compat/unwind/image.h"
#include "preload/observers/profile/index.h"
#include "preload/observers/profile/stacks.h"

enum {
    INIT_DEPTH = 6,
    MOST_WITH_CALLERS = 4096, /* the rest of the table is for stacks of one frame */
    MOST_PROBES = 16,
    FREE_SLOW_WALKS = 1024,
    CALLS_PER_SLOW_WALK = 64,
};

/* The index has no use for the key of frames, so that one serves here. */
#define SITES_CAUGHT_UP PROFILE_FRAMES

struct init_stack {
    _Atomic uint64_t key;        /* 0 while vacant */
    _Atomic uint32_t depth;      /* 0 until the frames are written */
    uint64_t frames[INIT_DEPTH]; /* stamped() */
};

static struct sparse table = SPARSE_TIERS(struct init_stack, 6, 2, 5);
static _Atomic uint32_t with_callers;

/* The upper bits hold a little of the module's identity. */
static uint64_t stamped(uintptr_t address)
{
    return address | unwind_identity(address - 1) << ADDRESS_BITS;
}

/* A walk takes about as long as the rest of the call, unless the kernel has to copy from the stack,
 * as at the top of a coroutine's. A thread that keeps needing that goes without most. */
static struct backtrace walk(uintptr_t site, uintptr_t addresses[static INIT_DEPTH])
{
    static THREAD_LOCAL uint16_t slow_walks;
    static THREAD_LOCAL uint16_t calls_to_skip;
    addresses[0] = site;
    if (calls_to_skip) {
        calls_to_skip--;
        return unwind_just(site);
    }
    const struct backtrace trace = unwind_from(site, addresses, INIT_DEPTH);
    if (trace.copies && slow_walks < FREE_SLOW_WALKS)
        slow_walks++;
    else if (trace.copies)
        calls_to_skip = CALLS_PER_SLOW_WALK - 1;
    return trace;
}

/* One that another thread is still writing is passed over, so a stack may be there twice. */
static const struct init_stack *keep(const struct backtrace *trace, const uintptr_t *addresses)
{
    const uint64_t key = trace->hash | 1;
    for (unsigned step = 0; step < MOST_PROBES; step++) {
        struct init_stack *const stack = sparse_probe(&table, step, key, true);
        if (!stack)
            break;
        uint64_t seen = atomic_load_explicit(&stack->key, memory_order_relaxed);
        /* This and the load in catch_up() pair with the store of the depth below. */
        if (seen == key && atomic_load_explicit(&stack->depth, memory_order_acquire))
            return stack;
        if (seen == 0 && trace->depth > 1 && atomic_load(&with_callers) >= MOST_WITH_CALLERS)
            break;
        if (seen != 0 || !atomic_compare_exchange_strong(&stack->key, &seen, key))
            continue;
        atomic_fetch_add(&with_callers, trace->depth > 1);
        for (unsigned i = 0; i < trace->depth; i++)
            stack->frames[i] = stamped(addresses[i]);
        atomic_store_explicit(&stack->depth, trace->depth, memory_order_release);
        return stack;
    }
    return NULL;
}

/* It ends before the first frame whose library has been unloaded. */
static void describe(const struct init_stack *stack)
{
    struct backtrace trace = {.hash = atomic_load_explicit(&stack->key, memory_order_relaxed)};
    if (index_find(PROFILE_STACKS, trace.hash))
        return;
    uintptr_t addresses[INIT_DEPTH];
    const uint32_t depth = atomic_load_explicit(&stack->depth, memory_order_relaxed);
    for (; trace.depth < depth; trace.depth++) {
        addresses[trace.depth] = stack->frames[trace.depth] & ((UINT64_C(1) << ADDRESS_BITS) - 1);
        if (stamped(addresses[trace.depth]) != stack->frames[trace.depth])
            break;
    }
    const uint32_t id = trace.depth ? stacks_intern(&trace, addresses) : 0;
    if (id)
        file_set_flag(&((struct profile_stack *)file_record(PROFILE_STACKS, id))->flags,
                      PROFILE_STACK_OF_INIT);
}

const struct init_stack *init_stacks_capture(uintptr_t site, bool profile_is_open)
{
    uintptr_t addresses[INIT_DEPTH];
    struct backtrace trace = walk(site, addresses);
    const struct init_stack *stack = keep(&trace, addresses);
    if (!stack) {
        trace = unwind_just(site);
        stack = keep(&trace, addresses);
    }
    /* A library can be read only while its code is on our stack: later, dlclose may be unmapping
     * it.
     */
    if (stack && profile_is_open)
        describe(stack);
    return stack;
}

/* A child has its parent's stacks but not its file, and has to look once for each site. */
static void catch_up(uint64_t site)
{
    if (index_find(SITES_CAUGHT_UP, site))
        return;
    for (unsigned tier = 0; tier < table.piece_count; tier++) {
        const struct init_stack *const stacks = sparse_bucket(&table, tier, 0);
        const size_t count = (size_t)1 << (table.first_bits + tier * table.growth_bits);
        for (size_t i = 0; stacks && i < count; i++)
            if (atomic_load_explicit(&stacks[i].depth, memory_order_acquire) &&
                stacks[i].frames[0] == site)
                describe(&stacks[i]);
    }
    index_add(SITES_CAUGHT_UP, site, 1);
}

uint32_t init_stacks_id(const struct init_stack *stack)
{
    const uint64_t key = atomic_load_explicit(&stack->key, memory_order_relaxed);
    if ((FILE_LOAD(file_header->flags) & PROFILE_FORKED) || !index_find(PROFILE_STACKS, key))
        catch_up(stack->frames[0]);
    return index_find(PROFILE_STACKS, key);
}
