#include "tools/outside/machine.h"

#include <string.h>

enum {
    FP = 29,
    SP = 31
};

/* 0, which is no instruction, past the end. */
static uint32_t instruction_at(struct code code, size_t index)
{
    uint32_t instruction = 0;
    if (4 * index + 4 <= code.size)
        memcpy(&instruction, code.bytes + 4 * index, sizeof instruction);
    return instruction;
}

static uint64_t signed_bits(uint32_t value, unsigned count)
{
    const uint64_t sign = UINT64_C(1) << (count - 1);
    return ((value & (2 * sign - 1)) ^ sign) - sign;
}

static struct branch call_before(struct code code)
{
    if (code.size < 4)
        return (struct branch){BRANCH_NONE, 0};
    code = code_from(code, code.size - 4);
    const uint32_t instruction = instruction_at(code, 0);
    if (instruction >> 26 == 0x25) /* bl */
        return (struct branch){BRANCH_DIRECT, code.address + 4 * signed_bits(instruction, 26)};
    const bool is_blr = (instruction & 0xfefff000) == 0xd63f0000; /* signed or not */
    return (struct branch){is_blr ? BRANCH_COMPUTED : BRANCH_NONE, 0};
}

static struct branch jump_at(struct code code)
{
    const uint32_t instruction = instruction_at(code, 0);
    if (instruction >> 26 == 0x05) /* b */
        return (struct branch){BRANCH_DIRECT, code.address + 4 * signed_bits(instruction, 26)};
    const bool is_br = (instruction & 0xfefff000) == 0xd61f0000;
    return (struct branch){is_br ? BRANCH_COMPUTED : BRANCH_NONE, 0};
}

/* [bti c;] adrp x16, PAGE; ldr x17, [x16, OFFSET] */
static uint64_t stub_slot(struct code code)
{
    if (instruction_at(code, 0) == 0xd503245f)
        code = code_from(code, 4);
    const uint32_t adrp = instruction_at(code, 0), ldr = instruction_at(code, 1);
    if ((adrp & 0x9f00001f) != 0x90000010 || (ldr & 0xffc003ff) != 0xf9400211)
        return 0;
    const uint64_t pages = signed_bits((adrp >> 5 & 0x7ffff) << 2 | (adrp >> 29 & 3), 21);
    return (((code.address >> 12) + pages) << 12) + UINT64_C(8) * (ldr >> 10 & 0xfff);
}

static uint64_t constant_of(uint32_t add_or_sub)
{
    return (uint64_t)(add_or_sub >> 10 & 0xfff) << (add_or_sub >> 22 & 1 ? 12 : 0);
}

static struct frame_size frame_size(struct code function)
{
    struct frame_size size = {0};
    bool has_fp = false, in_prologue = true;
    for (size_t i = 0; i < function.size / 4; i++) {
        const uint32_t instruction = instruction_at(function, i);
        const unsigned to = instruction & 31, from = instruction >> 5 & 31;
        const bool adds = instruction >> 23 == 0x122, subtracts = instruction >> 23 == 0x1a2;
        const bool masks = instruction >> 23 == 0x124;
        const bool subtracts_register = instruction >> 21 == 0x659;
        if (!has_fp) {
            has_fp = adds && to == FP && from == SP;
            if (has_fp)
                size = (struct frame_size){constant_of(instruction), true};
        } else if (to == SP && from == SP && subtracts && in_prologue) {
            size.least += constant_of(instruction);
        } else if (to == SP && (subtracts_register || masks || (subtracts && from != FP) ||
                                (adds && from != SP && from != FP))) {
            size.is_fixed = false;
        } else if ((instruction >> 26 & 7) == 5) { /* any branch */
            in_prologue = false;
        }
    }
    return size;
}

const struct machine machine_aarch64 = {
    .sp_register = SP,
    .fp_register = FP,
    .address_mask = (UINT64_C(1) << 48) - 1,
    .instruction_alignment = 4,
    .call_before = call_before,
    .jump_at = jump_at,
    .stub_slot = stub_slot,
    .frame_size = frame_size,
};
