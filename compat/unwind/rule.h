/* How to get from a frame to its caller, as far as a backtrace needs it: the canonical frame
 * address (CFA, the caller's stack pointer), the frame pointer and the return address. */
#ifndef COMPAT_UNWIND_RULE_H
#define COMPAT_UNWIND_RULE_H

#include "compat/unwind/dwarf.h"
#include "compat/unwind/image.h"

enum unwind_base {
    UNWIND_UNKNOWN, /* needs a register or an expression that is not followed here */
    UNWIND_UNCHANGED,
    UNWIND_UNDEFINED, /* of the return address: this is the outermost frame */
    UNWIND_FROM_CFA,
    UNWIND_FROM_SP,
    UNWIND_FROM_FP,
};

enum unwind_value {
    UNWIND_CFA,
    UNWIND_FP,
    UNWIND_RETURN,
    UNWIND_VALUES
};

enum unwind_rule_flag {
    UNWIND_CFA_IS_SAVED = 1, /* in realigned and signal frames */
    UNWIND_SIGNAL_FRAME = 2,
    UNWIND_TABLES_UNREADABLE = 4, /* which may pass */
    UNWIND_PROVEN = 8,            /* it has led to a caller; see unwind.c */
};

/* A register is saved at its base plus its offset. The CFA is that sum itself, unless it is saved.
 */
struct unwind_rule {
    int32_t offset[UNWIND_VALUES];
    uint8_t base[UNWIND_VALUES]; /* enum unwind_base */
    uint8_t flags;               /* enum unwind_rule_flag */
};

/* A function's entry in .eh_frame (FDE), joined with the entry that it shares with others (CIE). */
struct unwind_entry {
    uintptr_t start;
    uint64_t code_alignment;
    uint64_t data_alignment;
    uint64_t return_register;
    unsigned pointer_encoding;
    bool has_augmentation_data;
    bool is_signal_frame;
    bool is_unreadable; /* why it was not found */
    struct dwarf common_instructions;
    struct dwarf instructions;
};

bool unwind_find_entry(const struct unwind_image *image, uintptr_t pc, struct unwind_entry *entry);

/* Every base is UNKNOWN if the tables are missing or bad. */
struct unwind_rule unwind_find_rule(const struct unwind_image *image, uintptr_t pc);

#endif
