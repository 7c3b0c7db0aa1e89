/* How to get from a frame to its caller's: DWARF's call frame information for one address, cut down
 * to the registers that stacks hang on. */
#ifndef TOOLS_OUTSIDE_FRAME_RULE_H
#define TOOLS_OUTSIDE_FRAME_RULE_H

#include "tools/outside/machine.h"

struct Dwarf_CFI_s;

enum rule_base {
    BASE_UNKNOWN,
    BASE_UNCHANGED, /* the register still has the caller's value */
    BASE_CFA,
    BASE_SP,
    BASE_FP,
};

/* Base plus offset, or the word at that address. */
struct rule_value {
    enum rule_base base;
    bool in_memory;
    int64_t offset;
};

struct frame_rule {
    bool exists;
    bool is_outermost;
    bool is_signal;        /* the "caller" was interrupted, and made no call */
    struct rule_value cfa; /* the caller's stack pointer */
    struct rule_value fp;
    struct rule_value return_address;
};

/* `cfi` may be null. False if it does not cover the address. */
bool frame_rule_read(struct Dwarf_CFI_s *cfi, const struct machine *machine, uint64_t address,
                     struct frame_rule *rule);

#endif
