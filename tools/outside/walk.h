/* Steps from a frame of another process's thread to its caller's, by the rules alone. */
#ifndef TOOLS_OUTSIDE_WALK_H
#define TOOLS_OUTSIDE_WALK_H

#include "tools/outside/modules.h"

/* The thread, with the part of its stack that was read last. */
struct walk {
    struct modules *modules;
    pid_t tid;
    uint64_t window_address;
    size_t window_bytes;
    uint8_t window[4096];
};

/* The registers in one frame. */
struct cursor {
    uint64_t pc, sp, fp;
    bool knows_fp;
    bool is_interrupted; /* `pc` is the next instruction to run, rather than a return address */
};

enum step {
    STEP_TAKEN,
    STEP_OUTERMOST,
    STEP_NEEDS_FP,
    STEP_NEEDS_LINK, /* the return address is still in a register */
    STEP_NO_RULE,
    STEP_ASTRAY, /* the rule leads to no stack, or to no code: see the cursor's `pc` */
};

bool walk_word(struct walk *walk, uint64_t address, uint64_t *word);

/* The module with that code, its image opened. Or null. */
const struct remote_module *walk_module(const struct walk *walk, uint64_t address);

/* Null if there is none. */
const struct frame_rule *walk_rule(const struct walk *walk, const struct cursor *cursor);

/* Changes the cursor only if the result is STEP_TAKEN or STEP_ASTRAY. */
enum step walk_step(struct walk *walk, struct cursor *cursor);

#endif
