#include "tools/outside/unwind.h"

#include "tools/outside/search.h"

static void add_frame(struct remote_stack *stack, const struct modules *modules, uint64_t address)
{
    stack->frames[stack->depth++] =
        (struct remote_frame){address, modules_at(modules, address - 1)};
}

/* `shown` is the address for the new frame. */
static enum step step_out(struct walk *walk, struct cursor *cursor, uint64_t *shown)
{
    enum step step = walk_step(walk, cursor);
    if (step == STEP_NEEDS_LINK && search_caller_of_leaf(walk, cursor, shown))
        return STEP_TAKEN;
    if (step == STEP_NEEDS_FP && search_frame_pointer(walk, cursor))
        step = walk_step(walk, cursor);
    *shown = cursor->pc + cursor->is_interrupted;
    return step;
}

/* Returns an address that should be code but is not known as such, or 0. */
static uint64_t walk_out(struct walk *walk, uint64_t sp, uint64_t pc, struct remote_stack *stack)
{
    struct cursor cursor = {.pc = pc, .sp = sp, .is_interrupted = true};
    /* A system call may be the last instruction that has a rule. */
    cursor.is_interrupted = walk_rule(walk, &cursor) != NULL;
    stack->depth = 0;
    add_frame(stack, walk->modules, pc);
    enum step step;
    uint64_t shown;
    while ((step = step_out(walk, &cursor, &shown)) == STEP_TAKEN &&
           stack->depth < PROFILE_MAX_DEPTH)
        add_frame(stack, walk->modules, shown);
    stack->partial = step != STEP_OUTERMOST;
    return step == STEP_ASTRAY ? cursor.pc : 0;
}

bool unwind(struct modules *modules, pid_t tid, uint64_t sp, uint64_t pc,
            struct remote_stack *stack)
{
    modules_keep_fresh(modules, tid, pc);
    struct walk walk;
    walk.modules = modules;
    walk.tid = tid;
    walk.window_address = walk.window_bytes = 0;
    uint64_t top;
    if (!walk_word(&walk, sp, &top)) {
        stack->depth = 0;
        stack->partial = true;
        add_frame(stack, modules, pc);
        return false;
    }
    const uint64_t unknown = walk_out(&walk, sp, pc, stack);
    if (unknown && modules_keep_fresh(modules, tid, unknown))
        walk_out(&walk, sp, pc, stack);
    return true;
}
