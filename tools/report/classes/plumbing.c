#include "tools/report/classes/plumbing.h"

#include "tools/report/classes/pattern.h"

static const char modules[] = "ld-*|libgomp*|libomp*|libtbb*|libabsl_*|libglib-*|libQt?Core*";
static const char functions[] = "core::*|alloc::*|absl::*|tbb::*|gomp_*|GOMP_*";
static const char files[] = "/rustc/*|*/rustc-*/library/*";

static bool is_plumbing(const struct frame *frame)
{
    return frame->is_wrapper || frame->is_runtime ||
           (frame->module && fits(modules, frame->module->name)) ||
           (frame->function && fits(functions, plain_name(frame->name))) ||
           fits(files, frame->file);
}

size_t plumbing_depth(const struct stack *stack)
{
    size_t depth = 0;
    while (depth < stack->depth && is_plumbing(stack->frames[depth]))
        depth++;
    return depth;
}
