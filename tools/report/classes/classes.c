#include "tools/report/classes/classes.h"

#include "tools/report/classes/code.h"
#include "tools/report/classes/pattern.h"
#include "tools/report/classes/plumbing.h"
#include "tools/report/symbols/demangle.h"

/* The part of a stack that the table is matched against. */
struct clues {
    const struct stack *stack;
    size_t plumbing;
    const char *callees[PROFILE_MAX_DEPTH]; /* of the program, and from one file to another */
    size_t callee_count;
};

static const char *callee_of(const struct wait *wait, const struct frame *frame)
{
    const uintptr_t key = (uintptr_t)frame;
    bool is_new = false;
    const char **const known = map_get(wait->memory, &key, sizeof key, sizeof *known, &is_new);
    const char *const symbol = is_new ? code_callee(frame) : NULL;
    if (symbol)
        *known = plain_name(variable_name(wait->memory->arena, symbol));
    return *known;
}

static void find_callees(const struct wait *wait, struct clues *clues)
{
    const struct frame *const *const frames = wait->stack->frames;
    for (size_t i = 1; i <= clues->plumbing && i < wait->stack->depth; i++) {
        const bool is_border = i == clues->plumbing || frames[i]->module != frames[i - 1]->module;
        const char *const callee = is_border ? callee_of(wait, frames[i]) : NULL;
        if (callee && clues->callee_count < COUNT_OF(clues->callees))
            clues->callees[clues->callee_count++] = callee;
    }
}

static bool frame_fits(const struct wait_class *class, const struct frame *frame)
{
    return (frame->module && fits(class->module, frame->module->name)) ||
           fits(class->file, frame->file) ||
           (frame->function && fits(class->function, plain_name(frame->name)));
}

static bool clues_fit(const struct wait_class *class, const struct clues *clues)
{
    const struct stack *const stack = clues->stack;
    if (!class->function && !class->file && !class->module)
        return true;
    if (class->is_innermost) {
        const size_t innermost = libc_depth(stack);
        return innermost < stack->depth && frame_fits(class, stack->frames[innermost]);
    }
    for (size_t i = 0; i < clues->plumbing + class->reach && i < stack->depth; i++)
        if (frame_fits(class, stack->frames[i]))
            return true;
    for (size_t i = 0; i < clues->callee_count; i++)
        if (fits(class->function, clues->callees[i]))
            return true;
    return false;
}

const struct wait_class *class_of(const struct wait *wait)
{
    const unsigned via = 1U << wait->object->kind;
    struct clues clues = {.stack = wait->stack, .plumbing = plumbing_depth(wait->stack)};
    if (via & VIA_KERNEL)
        find_callees(wait, &clues);
    for (size_t i = 0; i < wait_class_count; i++) {
        const struct wait_class *const class = &wait_classes[i];
        if (via & (class->via ? class->via : VIA_KERNEL) &&
            (!class->variable || fits(class->variable, wait->variable)) &&
            clues_fit(class, &clues) && (!class->evidence || class->evidence(wait)))
            return class;
    }
    return NULL;
}

enum nature nature_in_class(const struct wait_class *class, const struct wait *wait)
{
    switch (class->judgement) {
    case LOCK:
        return NATURE_LOCK;
    case REST:
        return NATURE_REST;
    case BY_WAKERS:
        return nature_by_wakers(wait);
    default:
        return NATURE_UNCLASSED;
    }
}
