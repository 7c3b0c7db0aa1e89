#include "compat/unwind.h"

#include "compat/sparse.h"
#include "compat/unwind_cpu.h"
#include "compat/unwind_rule.h"
#include "compat/unwind_stack.h"

#include <stdatomic.h>

enum {
    CACHE_BITS = 12,
    MAX_OWN_FRAMES = 16,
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

static struct sparse cache = SPARSE_ARRAY(struct cached_rule, CACHE_BITS, CACHE_BITS);

static struct unwind_rule rule_for(const struct unwind_image *image, uintptr_t pc)
{
    const uint64_t key = hash_mix(image->identity, pc);
    struct cached_rule *const cached = sparse_reach_bucket(&cache, 0, key);
    if (!cached)
        return unwind_find_rule(image, pc);
    union packed_rule packed;

    /* This load and the fence pair with the writer's last store and its fence. */
    uint64_t version = atomic_load_explicit(&cached->version, memory_order_acquire);
    const bool matches = atomic_load_explicit(&cached->key, memory_order_relaxed) == key;
    packed.words[0] = atomic_load_explicit(&cached->words[0], memory_order_relaxed);
    packed.words[1] = atomic_load_explicit(&cached->words[1], memory_order_relaxed);
    atomic_thread_fence(memory_order_acquire);
    if (matches && version % 2 == 0 &&
        atomic_load_explicit(&cached->version, memory_order_relaxed) == version)
        return packed.rule;

    packed.rule = unwind_find_rule(image, pc);
    if (version % 2 == 0 &&
        atomic_compare_exchange_strong(&cached->version, &version, version + 1)) {
        atomic_thread_fence(memory_order_release);
        atomic_store_explicit(&cached->key, key, memory_order_relaxed);
        atomic_store_explicit(&cached->words[0], packed.words[0], memory_order_relaxed);
        atomic_store_explicit(&cached->words[1], packed.words[1], memory_order_relaxed);
        atomic_store_explicit(&cached->version, version + 2, memory_order_release);
    }
    return packed.rule;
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

static bool step_out(struct unwind_registers *frame, const struct unwind_rule *rule,
                     struct stack_window *window)
{
    const bool interrupted = rule->flags & UNWIND_SIGNAL_FRAME;
    struct unwind_registers caller = {.sp = locate(rule, UNWIND_CFA, frame, 0), .fp = frame->fp};
    if (caller.sp == 0 ||
        ((rule->flags & UNWIND_CFA_IS_SAVED) && !stack_read(window, caller.sp, &caller.sp)))
        return false;
    if (caller.sp <= frame->sp && !interrupted) /* only a signal changes stacks */
        return false;
    if (!stack_read(window, locate(rule, UNWIND_RETURN, frame, caller.sp), &caller.pc))
        return false;
    if (rule->base[UNWIND_FP] != UNWIND_UNCHANGED) {
        const uintptr_t saved = locate(rule, UNWIND_FP, frame, caller.sp);
        if (!stack_read(window, saved, &caller.fp))
            caller.fp = 0;
    }
    /* An interrupted instruction is made to look like a return address: one past where it is. */
    caller.pc = unwind_strip_signature(caller.pc) + interrupted;
    *frame = caller;
    return caller.pc != 0;
}

struct backtrace unwind_from(uintptr_t innermost, uintptr_t *addresses, unsigned capacity)
{
    struct unwind_registers frame = unwind_registers_here();
    struct stack_window window = stack_window_around(frame.sp);
    struct backtrace trace = {0};
    struct unwind_image scratch;
    const struct unwind_image *image = NULL;

    for (unsigned own_frames = 0; own_frames < MAX_OWN_FRAMES && trace.depth < capacity;) {
        const uintptr_t call = frame.pc - 1;
        if (!image || !unwind_image_holds(image, call))
            image = unwind_image_find(call, &scratch);
        if (trace.depth > 0 || frame.pc == innermost) {
            addresses[trace.depth++] = frame.pc;
            trace.hash = hash_mix(trace.hash + (image ? image->identity : 0), frame.pc);
        } else {
            own_frames++;
        }
        if (!image)
            break;
        const struct unwind_rule rule = rule_for(image, call);
        trace.complete = rule.base[UNWIND_RETURN] == UNWIND_UNDEFINED;
        if (trace.complete || !step_out(&frame, &rule, &window))
            break;
    }
    if (trace.depth > 0)
        return trace;
    addresses[0] = innermost;
    return unwind_just(innermost);
}

struct backtrace unwind_just(uintptr_t address)
{
    return (struct backtrace){.depth = 1, .hash = hash_mix(unwind_identity(address - 1), address)};
}
