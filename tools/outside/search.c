#include "tools/outside/search.h"

#include "tools/outside/peek.h"
#include "tools/support/memory.h"

#include <stdlib.h>

enum {
    WORD = 8,
    MOST_PUSHED_BYTES = 64,
    MOST_SEARCHED_BYTES = 256 << 10,
    MOST_CODE_BYTES = 64 << 10,
    MOST_CANDIDATES = 64,
};

/* Addresses are those of the process. */
struct routine {
    const struct machine *machine;
    uint64_t start, end;
};

enum link {
    LINK_NONE,     /* no call comes before the address */
    LINK_OTHER,    /* a call of another function */
    LINK_COMPUTED, /* through a pointer */
    LINK_CERTAIN,
};

static bool routine_at(const struct walk *walk, uint64_t address, struct routine *routine)
{
    const struct remote_module *const module = walk_module(walk, address);
    struct function function;
    if (!module || !image_function(module->image, address - module->record.bias, &function))
        return false;
    *routine = (struct routine){image_machine(module->image), function.start + module->record.bias,
                                function.end + module->record.bias};
    return true;
}

static bool contains(const struct routine *routine, uint64_t address)
{
    return address >= routine->start && address < routine->end;
}

/* The caller frees `*copy`. */
static struct code code_of(const struct walk *walk, const struct routine *routine, uint8_t **copy)
{
    const uint64_t whole = routine->end - routine->start;
    const size_t size = whole < MOST_CODE_BYTES ? whole : MOST_CODE_BYTES;
    *copy = allocated(malloc(size));
    return (struct code){*copy, peek_some(walk->tid, routine->start, *copy, size), routine->start};
}

/* Where a branch ends up, past any linkage table. 0 if that is unknown. */
static uint64_t destination(const struct walk *walk, const struct routine *wanted,
                            struct branch branch)
{
    if (branch.kind == BRANCH_DIRECT) {
        if (contains(wanted, branch.target))
            return branch.target;
        if (!modules_is_code(walk->modules, branch.target))
            return 0;
        uint8_t bytes[16];
        const size_t size = peek_some(walk->tid, branch.target, bytes, sizeof bytes);
        const uint64_t slot = wanted->machine->stub_slot((struct code){bytes, size, branch.target});
        if (!slot)
            return branch.target;
        branch = (struct branch){BRANCH_BY_SLOT, slot};
    }
    uint64_t target;
    return branch.kind == BRANCH_BY_SLOT && peek(walk->tid, branch.target, &target, sizeof target)
               ? target
               : 0;
}

static enum link link_before(const struct walk *walk, uint64_t return_address,
                             const struct routine *callee, uint64_t *target)
{
    uint8_t bytes[8];
    const struct code code = {bytes, sizeof bytes, return_address - sizeof bytes};
    if (!modules_is_code(walk->modules, return_address) ||
        !peek(walk->tid, code.address, bytes, sizeof bytes))
        return LINK_NONE;
    const struct branch call = callee->machine->call_before(code);
    if (call.kind == BRANCH_COMPUTED)
        return LINK_COMPUTED;
    *target = destination(walk, callee, call);
    return !*target ? LINK_NONE : *target == callee->start ? LINK_CERTAIN : LINK_OTHER;
}

/* Whether the function at `address` may end by jumping to the callee, and so leave no frame. */
static enum link link_by_jump(const struct walk *walk, uint64_t address,
                              const struct routine *callee)
{
    struct routine between;
    if (!routine_at(walk, address, &between))
        return LINK_OTHER;
    uint8_t *copy;
    const struct code code = code_of(walk, &between, &copy);
    enum link link = LINK_OTHER;
    for (size_t i = 0; i < code.size && link != LINK_CERTAIN;
         i += callee->machine->instruction_alignment) {
        const struct branch jump = callee->machine->jump_at(code_from(code, i));
        if (jump.kind == BRANCH_COMPUTED)
            link = LINK_COMPUTED;
        else if (jump.kind != BRANCH_NONE && !contains(&between, jump.target) &&
                 contains(callee, destination(walk, callee, jump)))
            link = LINK_CERTAIN;
    }
    free(copy);
    return link;
}

/* How the frame at the cursor, which a step from `callee` gave, can have led there. */
static enum link link_from(const struct walk *walk, const struct cursor *caller,
                           const struct routine *callee)
{
    const struct frame_rule *const rule = walk_rule(walk, caller);
    if (rule && rule->is_signal)
        return LINK_COMPUTED;
    uint64_t target;
    const enum link link = link_before(walk, caller->pc, callee, &target);
    return link == LINK_OTHER ? link_by_jump(walk, target, callee) : link;
}

/* Follows the rules from the frame of a supposed caller of `callee`. If that frame is a stale one,
 * they may lead astray, or through the callee's true return address as if it were another's. */
static bool leads_out(struct walk *walk, struct cursor cursor, const struct routine *callee)
{
    for (unsigned depth = 0; depth < PROFILE_MAX_DEPTH; depth++) {
        const bool was_in_callee = contains(callee, cursor.pc - 1);
        const enum step step = walk_step(walk, &cursor);
        if (step != STEP_TAKEN)
            return step != STEP_ASTRAY;
        const struct frame_rule *const rule = walk_rule(walk, &cursor);
        if (cursor.is_interrupted || !rule || rule->is_signal || rule->is_outermost)
            continue;
        uint64_t target;
        const enum link link = link_before(walk, cursor.pc, callee, &target);
        if (link == LINK_NONE || (link == LINK_CERTAIN && !was_in_callee))
            return false;
    }
    return true;
}

/* Where a frame's size is unknown, it may hold a whole stale chain that joins the live one. So no
 * call further out may be one that could have led to the callee. With `trusts_start`, the C
 * library's call of main() or of a thread's function is taken not to be. */
static bool has_no_rival(struct walk *walk, struct cursor cursor, const struct routine *callee,
                         bool trusts_start)
{
    unsigned since_rival = 0;
    for (unsigned depth = 0; depth < PROFILE_MAX_DEPTH; depth++) {
        struct routine inner;
        if (!routine_at(walk, cursor.pc - 1, &inner) || inner.start == callee->start ||
            walk_step(walk, &cursor) != STEP_TAKEN)
            return false;
        const struct frame_rule *const rule = walk_rule(walk, &cursor);
        if (!rule || rule->is_signal)
            return false;
        if (rule->is_outermost) {
            const bool is_main = walk->tid == modules_pid(walk->modules);
            return since_rival <= (trusts_start ? 1U + is_main : 0);
        }
        uint64_t target;
        const enum link link = link_before(walk, cursor.pc, callee, &target);
        if (link == LINK_OTHER ? link_by_jump(walk, target, callee) == LINK_CERTAIN ||
                                     link_from(walk, &cursor, &inner) == LINK_OTHER
                               : link != LINK_COMPUTED)
            return false;
        since_rival += since_rival || link == LINK_COMPUTED;
    }
    return false;
}

static struct frame_size frame_size_of(const struct walk *walk, const struct routine *routine)
{
    uint8_t *copy;
    const struct code code = code_of(walk, routine, &copy);
    struct frame_size size = routine->machine->frame_size(code);
    free(copy);
    size.is_fixed = size.is_fixed && code.size == routine->end - routine->start;
    return size;
}

/* On both CPUs the frame pointer points at the caller's, with the return address above it. */
bool search_frame_pointer(struct walk *walk, struct cursor *cursor)
{
    struct routine routine;
    if (!routine_at(walk, cursor->pc - !cursor->is_interrupted, &routine))
        return false;
    const struct frame_size size = frame_size_of(walk, &routine);

    unsigned candidates = 0;
    uint64_t word;
    for (uint64_t extra = 0; extra < MOST_SEARCHED_BYTES && candidates < MOST_CANDIDATES;
         extra += WORD) {
        struct cursor guess = *cursor;
        guess.fp = cursor->sp + size.least + extra;
        guess.knows_fp = true;
        if (!walk_word(walk, guess.fp + WORD, &word))
            return false;
        struct cursor caller = guess;
        if (!modules_is_code(walk->modules, word & routine.machine->address_mask) ||
            walk_step(walk, &caller) != STEP_TAKEN)
            continue;
        candidates++;
        const enum link link = link_from(walk, &caller, &routine);
        const bool is_in_place = size.is_fixed && extra <= MOST_PUSHED_BYTES;
        if (link < LINK_COMPUTED) {
            /* Reached by more jumps than we follow: what lies beyond belongs to outer frames. */
            if (link == LINK_OTHER && is_in_place && leads_out(walk, caller, &routine))
                return false;
            continue;
        }
        if (!leads_out(walk, caller, &routine))
            continue;
        if (!is_in_place && !has_no_rival(walk, caller, &routine, link == LINK_CERTAIN))
            return false;
        *cursor = guess;
        return true;
    }
    return false;
}

/* Whether each call, from the cursor's caller outwards, can have led to the frame below it. */
static bool calls_agree(struct walk *walk, struct cursor cursor)
{
    struct routine inner;
    for (unsigned depth = 0; depth < PROFILE_MAX_DEPTH && routine_at(walk, cursor.pc - 1, &inner);
         depth++) {
        const enum step step = walk_step(walk, &cursor);
        if (step != STEP_TAKEN)
            return step != STEP_ASTRAY;
        if (!walk_rule(walk, &cursor) || cursor.is_interrupted)
            break;
        if (link_from(walk, &cursor, &inner) < LINK_COMPUTED)
            return false;
    }
    return true;
}

/* Counts the calls of `leaf` in `routine`, and moves the cursor to the first. */
static unsigned find_calls(const struct walk *walk, const struct routine *routine,
                           const struct routine *leaf, struct cursor *cursor)
{
    uint8_t *copy;
    const struct code code = code_of(walk, routine, &copy);
    const size_t length = leaf->machine->instruction_alignment;
    unsigned count = 0;
    for (size_t end = length; end <= code.size; end += length) {
        const struct branch call =
            leaf->machine->call_before((struct code){code.bytes, end, code.address});
        if (call.kind == BRANCH_DIRECT && destination(walk, leaf, call) == leaf->start && !count++)
            cursor->pc = code.address + end;
    }
    free(copy);
    return count;
}

/* The caller's own return address is on the stack. The call before that names the caller, whose
 * frame must then begin just where the leaf's ends, and in whose code the call of the leaf is. */
bool search_caller_of_leaf(struct walk *walk, struct cursor *cursor, uint64_t *shown)
{
    const struct frame_rule *const rule = walk_rule(walk, cursor);
    struct routine leaf, caller;
    if (rule->cfa.base != BASE_SP || rule->cfa.in_memory || !routine_at(walk, cursor->pc, &leaf))
        return false;
    const uint64_t sp = cursor->sp + (uint64_t)rule->cfa.offset;
    unsigned candidates = 0;
    uint64_t outer, target;
    for (uint64_t fp = sp; fp < sp + MOST_SEARCHED_BYTES && candidates < MOST_CANDIDATES &&
                           walk_word(walk, fp + WORD, &outer);
         fp += WORD) {
        outer &= leaf.machine->address_mask;
        if (link_before(walk, outer, &leaf, &target) != LINK_OTHER ||
            !routine_at(walk, target, &caller))
            continue;
        candidates++;
        const struct frame_size size = frame_size_of(walk, &caller);
        if (!size.is_fixed || sp + size.least != fp)
            continue;
        struct cursor guess = {.sp = sp, .fp = fp, .knows_fp = true};
        const unsigned calls = find_calls(walk, &caller, &leaf, &guess);
        if (calls && calls_agree(walk, guess)) {
            *cursor = guess;
            *shown = calls == 1 ? guess.pc : caller.start + 1;
            return true;
        }
    }
    return false;
}
