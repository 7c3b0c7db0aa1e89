#include "tools/outside/walk.h"

#include "tools/outside/peek.h"

#include <string.h>

bool walk_word(struct walk *walk, uint64_t address, uint64_t *word)
{
    const uint64_t offset = address - walk->window_address;
    if (offset > walk->window_bytes || offset + sizeof *word > walk->window_bytes) {
        /* A frame's saved registers lie a little below its return address. */
        const uint64_t in_page = address % sizeof walk->window;
        walk->window_address = address - (in_page < 64 ? in_page : 64);
        walk->window_bytes =
            peek_some(walk->tid, walk->window_address, walk->window, sizeof walk->window);
        if (address - walk->window_address + sizeof *word > walk->window_bytes)
            return false;
    }
    memcpy(word, walk->window + (address - walk->window_address), sizeof *word);
    return true;
}

const struct remote_module *walk_module(const struct walk *walk, uint64_t address)
{
    const struct remote_module *const module = modules_at(walk->modules, address);
    if (!module || !image_machine(module->image))
        return NULL;
    image_open(module->image, module->reachable_path, walk->tid, module->record.bias);
    return module;
}

const struct frame_rule *walk_rule(const struct walk *walk, const struct cursor *cursor)
{
    const uint64_t address = cursor->pc - !cursor->is_interrupted;
    const struct remote_module *const module = walk_module(walk, address);
    return module ? image_rule(module->image, address - module->record.bias) : NULL;
}

static bool evaluate(struct walk *walk, const struct cursor *cursor, uint64_t cfa,
                     struct rule_value value, uint64_t *result)
{
    if (value.base == BASE_CFA)
        *result = cfa;
    else if (value.base == BASE_SP)
        *result = cursor->sp;
    else if (value.base == BASE_FP && cursor->knows_fp)
        *result = cursor->fp;
    else
        return false;
    *result += (uint64_t)value.offset;
    return !value.in_memory || walk_word(walk, *result, result);
}

enum step walk_step(struct walk *walk, struct cursor *cursor)
{
    const struct frame_rule *const rule = walk_rule(walk, cursor);
    if (!rule)
        return STEP_NO_RULE;
    if (rule->is_outermost)
        return STEP_OUTERMOST;
    if (rule->cfa.base == BASE_UNKNOWN || rule->return_address.base == BASE_UNKNOWN)
        return STEP_NO_RULE;
    if (rule->cfa.base == BASE_FP && !cursor->knows_fp)
        return STEP_NEEDS_FP;
    if (rule->return_address.base == BASE_UNCHANGED)
        return STEP_NEEDS_LINK;

    const struct cursor inner = *cursor;
    const struct image *const image = walk_module(walk, inner.pc - !inner.is_interrupted)->image;
    cursor->is_interrupted = rule->is_signal;
    /* Only a signal handler can have a stack of its own. */
    if (!evaluate(walk, &inner, 0, rule->cfa, &cursor->sp) ||
        (cursor->sp <= inner.sp && !rule->is_signal) ||
        !evaluate(walk, &inner, cursor->sp, rule->return_address, &cursor->pc)) {
        cursor->pc = 0;
        return STEP_ASTRAY;
    }
    cursor->pc &= image_machine(image)->address_mask;
    if (rule->fp.base != BASE_UNCHANGED)
        cursor->knows_fp = evaluate(walk, &inner, cursor->sp, rule->fp, &cursor->fp);
    return modules_is_code(walk->modules, cursor->pc) ? STEP_TAKEN : STEP_ASTRAY;
}
