#include "tools/report/classes/classes.h"

#include "tools/report/classes/pattern.h"
#include "tools/report/classes/plumbing.h"

static bool frame_fits(const struct wait_class *class, const struct frame *frame)
{
    return (!class->module || (frame->module && fits(class->module, frame->module->name))) &&
           (!class->file || fits(class->file, frame->file)) &&
           (!class->function ||
            (frame->function && fits(class->function, plain_name(frame->name))));
}

static bool stack_fits(const struct wait_class *class, const struct stack *stack)
{
    if (!class->function && !class->file && !class->module)
        return true;
    for (size_t i = 0; i < stack->depth; i++)
        if (frame_fits(class, stack->frames[i]))
            return true;
    return false;
}

const struct wait_class *class_of(const struct wait *wait)
{
    const struct stack plumbing = {wait->stack->frames, plumbing_depth(wait->stack)};
    for (size_t i = 0; i < wait_class_count; i++) {
        const struct wait_class *const class = &wait_classes[i];
        const unsigned via = class->via ? class->via : VIA_FUTEX | VIA_YIELD;
        if (via & (1U << wait->object->kind) &&
            (!class->variable || fits(class->variable, wait->variable)) &&
            stack_fits(class, &plumbing) && (!class->evidence || class->evidence(wait)))
            return class;
    }
    return NULL;
}

enum nature nature_in_class(const struct wait_class *class, const struct wait *wait)
{
    if (class->judgement == LOCK_IF_WAITERS_WAKE)
        return waiters_wake(wait) ? NATURE_LOCK : NATURE_REST;
    return class->judgement == LOCK ? NATURE_LOCK : NATURE_REST;
}
