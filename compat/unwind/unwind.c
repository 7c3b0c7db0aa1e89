/* Nothing says where a coroutine's or a signal stack ends, and the code that switched to it often
 * has tables that lead on, over its top or back to the stack that it came from. That memory is
 * another's, who may be unmapping it. So off the thread's own stack, a frame counts as live only if
 * its rule has led to a caller before, and it and all frames so far are of a likely size. */
#include "compat/unwind/unwind.h"

#include "compat/sparse.h"
#include "compat/unwind/cpu.h"
#include "compat/unwind/rule.h"
#include "compat/unwind/stack.h"

#include <stdatomic.h>

enum {
    CACHE_BITS = 11, /* of the pairs */
    MAX_OWN_FRAMES = 16,
    LIKELY_STATED_FRAME = 128 << 10, /* its size is in the tables */
    LIKELY_LINKED_FRAME = 4 << 10,   /* its size follows from a frame pointer */
};

/* A seqlock that nobody waits for: a reader or writer who meets a writer does without the cache.
 * The key covers the module's identity, so rules of a module that was unloaded never match again.
 */
struct cached_rule {
    _Atomic uint64_t version; /* odd while being written */
    _Atomic uint64_t key;
    _Atomic uint64_t words[2];
};

union packed_rule {
    struct unwind_rule rule;
    uint64_t words[2];
};
_Static_assert(sizeof(union packed_rule) == 2 * sizeof(uint64_t), "a rule fits the cache");

/* Two rules that meet in one place would otherwise be read from their tables in every walk. */
struct cached_pair {
    struct cached_rule rules[2];
};

static struct sparse cache = SPARSE_TIERS(struct cached_pair, CACHE_BITS, 1, 1);

/* The key's own place, or else the one that was written less often. */
static struct cached_rule *place_in(struct cached_pair *pair, uint64_t key)
{
    for (unsigned i = 0; i < 2; i++)
        if (atomic_load_explicit(&pair->rules[i].key, memory_order_relaxed) == key)
            return &pair->rules[i];
    return &pair->rules[atomic_load(&pair->rules[1].version) <
                        atomic_load(&pair->rules[0].version)];
}

static void remember(uint64_t key, struct unwind_rule rule)
{
    struct cached_pair *const pair = sparse_reach_bucket(&cache, 0, key);
    if (!pair)
        return;
    struct cached_rule *const cached = place_in(pair, key);
    const union packed_rule packed = {rule};
    uint64_t version = atomic_load_explicit(&cached->version, memory_order_relaxed);
    if (version % 2 != 0 ||
        !atomic_compare_exchange_strong(&cached->version, &version, version + 1))
        return;
    atomic_thread_fence(memory_order_release);
    atomic_store_explicit(&cached->key, key, memory_order_relaxed);
    atomic_store_explicit(&cached->words[0], packed.words[0], memory_order_relaxed);
    atomic_store_explicit(&cached->words[1], packed.words[1], memory_order_relaxed);
    atomic_store_explicit(&cached->version, version + 2, memory_order_release);
}

static bool recall(uint64_t key, union packed_rule *packed)
{
    struct cached_pair *const pair = sparse_bucket(&cache, 0, key);
    if (!pair)
        return false;
    struct cached_rule *const cached = place_in(pair, key);
    /* This load and the fence pair with the writer's last store and its fence. */
    const uint64_t version = atomic_load_explicit(&cached->version, memory_order_acquire);
    const bool matches = atomic_load_explicit(&cached->key, memory_order_relaxed) == key;
    packed->words[0] = atomic_load_explicit(&cached->words[0], memory_order_relaxed);
    packed->words[1] = atomic_load_explicit(&cached->words[1], memory_order_relaxed);
    atomic_thread_fence(memory_order_acquire);
    return matches && version % 2 == 0 &&
           atomic_load_explicit(&cached->version, memory_order_relaxed) == version;
}

static struct unwind_rule rule_for(const struct unwind_image *image, uintptr_t pc, uint64_t key)
{
    union packed_rule packed;
    if (recall(key, &packed))
        return packed.rule;
    const struct unwind_rule rule = unwind_find_rule(image, pc);
    if (!(rule.flags & UNWIND_TABLES_UNREADABLE))
        remember(key, rule);
    return rule;
}

/* 0, which is never readable, if the rule gives no address. */
static inline uintptr_t locate(const struct unwind_rule *rule, enum unwind_value value,
                               const struct unwind_registers *frame, uintptr_t cfa)
{
    const uintptr_t offset = (uintptr_t)rule->offset[value];
    if (rule->base[value] == UNWIND_FROM_CFA)
        return cfa + offset;
    if (rule->base[value] == UNWIND_FROM_SP)
        return frame->sp + offset;
    return rule->base[value] == UNWIND_FROM_FP && frame->fp != 0 ? frame->fp + offset : 0;
}

static ALWAYS_INLINE bool step_out(struct unwind_registers *frame, const struct unwind_rule *rule,
                                   struct stack_reader *stack)
{
    const bool interrupted = rule->flags & UNWIND_SIGNAL_FRAME;
    struct unwind_registers caller = {.sp = locate(rule, UNWIND_CFA, frame, 0), .fp = frame->fp};
    if (caller.sp == 0 ||
        ((rule->flags & UNWIND_CFA_IS_SAVED) && !stack_read(stack, caller.sp, &caller.sp)))
        return false;
    if (caller.sp <= frame->sp && !interrupted) /* only a signal changes stacks */
        return false;
    if (!stack_read(stack, locate(rule, UNWIND_RETURN, frame, caller.sp), &caller.pc))
        return false;
    if (rule->base[UNWIND_FP] != UNWIND_UNCHANGED) {
        const uintptr_t saved = locate(rule, UNWIND_FP, frame, caller.sp);
        if (!stack_read(stack, saved, &caller.fp))
            caller.fp = 0;
    }
    /* An interrupted instruction is made to look like a return address: one past where it is. */
    caller.pc = unwind_strip_signature(caller.pc) + interrupted;
    *frame = caller;
    return caller.pc != 0;
}

struct walk {
    struct unwind_registers frame;
    const struct unwind_image *image; /* of the frame; may be null */
    struct stack_reader stack;
    bool may_have_strayed;
};

static ALWAYS_INLINE bool step(struct walk *walk, const struct unwind_rule *rule)
{
    if (!step_out(&walk->frame, rule, &walk->stack))
        return false;
    if (!unwind_image_holds(walk->image, walk->frame.pc - 1))
        walk->image = unwind_image_find(walk->frame.pc - 1);
    return true;
}

static NEVER_INLINE bool step_on_other_stack(struct walk *walk, struct unwind_rule rule,
                                             uint64_t key)
{
    const uintptr_t sp = walk->frame.sp;
    const bool is_stated =
        rule.base[UNWIND_CFA] == UNWIND_FROM_SP && !(rule.flags & UNWIND_CFA_IS_SAVED);
    const uintptr_t likely_bytes = is_stated ? LIKELY_STATED_FRAME : LIKELY_LINKED_FRAME;
    const bool is_proven = rule.flags & UNWIND_PROVEN;
    if (is_proven && !walk->may_have_strayed)
        walk->stack.live = (struct stack_range){sp, sp + likely_bytes};
    const bool stepped = step(walk, &rule);
    walk->stack.live = (struct stack_range){0};
    walk->may_have_strayed |= walk->frame.sp - sp > likely_bytes;
    if (stepped && !is_proven && !walk->may_have_strayed && walk->image) {
        rule.flags |= UNWIND_PROVEN;
        remember(key, rule);
    }
    return stepped;
}

struct backtrace unwind_from(uintptr_t innermost, uintptr_t *addresses, unsigned capacity)
{
    struct walk walk = {.frame = unwind_registers_here()};
    walk.image = unwind_image_find(walk.frame.pc - 1);
    walk.stack = stack_open(walk.frame.sp);
    struct backtrace trace = {0};

    for (unsigned own_frames = 0; own_frames < MAX_OWN_FRAMES && trace.depth < capacity;) {
        const uintptr_t pc = walk.frame.pc;
        const uint64_t identity = walk.image ? walk.image->identity : 0;
        if (trace.depth > 0 || pc == innermost) {
            addresses[trace.depth++] = pc;
            trace.hash = hash_mix(trace.hash + identity, pc);
        } else {
            own_frames++;
        }
        if (!walk.image)
            break;
        const uint64_t key = hash_mix(identity, pc);
        const struct unwind_rule rule = rule_for(walk.image, pc - 1, key);
        trace.complete = rule.base[UNWIND_RETURN] == UNWIND_UNDEFINED;
        const bool on_own_stack = stack_range_holds(walk.stack.own, walk.frame.sp);
        walk.may_have_strayed |= on_own_stack; /* nothing rightly leads off it */
        if (trace.complete ||
            !(on_own_stack ? step(&walk, &rule) : step_on_other_stack(&walk, rule, key)))
            break;
    }
    stack_close(&walk.stack);
    trace.copies = (uint16_t)walk.stack.copies;
    if (trace.depth > 0)
        return trace;
    addresses[0] = innermost;
    return unwind_just(innermost);
}

struct backtrace unwind_just(uintptr_t address)
{
    return (struct backtrace){.depth = 1, .hash = hash_mix(unwind_identity(address - 1), address)};
}
