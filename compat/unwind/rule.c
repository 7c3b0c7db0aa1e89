/* Runs a function's call frame instructions (DWARF 5, section 6.4) up to one address. */
#include "compat/unwind/rule.h"

#include "compat/unwind/cpu.h"

enum {
    DW_CFA_nop = 0x00,
    DW_CFA_advance_loc1 = 0x02,
    DW_CFA_advance_loc2 = 0x03,
    DW_CFA_advance_loc4 = 0x04,
    DW_CFA_offset_extended = 0x05,
    DW_CFA_restore_extended = 0x06,
    DW_CFA_undefined = 0x07,
    DW_CFA_same_value = 0x08,
    DW_CFA_register = 0x09,
    DW_CFA_remember_state = 0x0a,
    DW_CFA_restore_state = 0x0b,
    DW_CFA_def_cfa = 0x0c,
    DW_CFA_def_cfa_register = 0x0d,
    DW_CFA_def_cfa_offset = 0x0e,
    DW_CFA_def_cfa_expression = 0x0f,
    DW_CFA_expression = 0x10,
    DW_CFA_offset_extended_sf = 0x11,
    DW_CFA_def_cfa_sf = 0x12,
    DW_CFA_def_cfa_offset_sf = 0x13,
    DW_CFA_val_offset = 0x14,
    DW_CFA_val_offset_sf = 0x15,
    DW_CFA_val_expression = 0x16,
    DW_CFA_AARCH64_negate_ra_state = 0x2d,
    DW_CFA_GNU_args_size = 0x2e,
    /* These three carry an operand in their low bits. */
    DW_CFA_advance_loc = 0x40,
    DW_CFA_offset = 0x80,
    DW_CFA_restore = 0xc0,
    DW_CFA_OPERAND = 0x3f,

    DW_OP_deref = 0x06,
    DW_OP_breg0 = 0x70,

    MAX_REMEMBERED = 4,
};

struct machine {
    const struct unwind_entry *entry;
    uintptr_t location;
    struct unwind_rule rule;
    struct unwind_rule initial;
    struct unwind_rule remembered[MAX_REMEMBERED];
    unsigned remembered_count;
};

static enum unwind_base base_of(uint64_t dwarf_register)
{
    if (dwarf_register == UNWIND_SP_REGISTER)
        return UNWIND_FROM_SP;
    return dwarf_register == UNWIND_FP_REGISTER ? UNWIND_FROM_FP : UNWIND_UNKNOWN;
}

/* UNWIND_VALUES for a register that a backtrace can do without. */
static enum unwind_value value_of(const struct machine *machine, uint64_t dwarf_register)
{
    if (dwarf_register == machine->entry->return_register)
        return UNWIND_RETURN;
    return dwarf_register == UNWIND_FP_REGISTER ? UNWIND_FP : UNWIND_VALUES;
}

static void set(struct machine *machine, enum unwind_value value, enum unwind_base base,
                uint64_t offset)
{
    if (value == UNWIND_VALUES)
        return;
    machine->rule.base[value] = (uint8_t)base;
    machine->rule.offset[value] = (int32_t)offset;
    if (value == UNWIND_CFA)
        machine->rule.flags &= (uint8_t)~UNWIND_CFA_IS_SAVED;
}

/* Knows "register plus offset", and for the CFA a load from there: all that realigned stacks and
 * signal frames use. */
static void set_by_expression(struct machine *machine, enum unwind_value value, struct dwarf *in)
{
    struct dwarf expression = dwarf_take(in, dwarf_unsigned(in));
    const enum unwind_base base = base_of(dwarf_fixed(&expression, 1) - DW_OP_breg0);
    set(machine, value, base, dwarf_signed(&expression));
    if (value == UNWIND_CFA && dwarf_has_more(&expression) && *expression.at == DW_OP_deref) {
        expression.at++;
        machine->rule.flags |= UNWIND_CFA_IS_SAVED;
    }
    if (expression.failed || dwarf_has_more(&expression))
        set(machine, value, UNWIND_UNKNOWN, 0);
}

static bool change_register(struct machine *machine, unsigned opcode, uint64_t dwarf_register,
                            struct dwarf *in)
{
    const enum unwind_value value = value_of(machine, dwarf_register);
    switch (opcode) {
    case DW_CFA_offset_extended:
    case DW_CFA_offset_extended_sf:
        set(machine, value, UNWIND_FROM_CFA,
            dwarf_leb128(in, opcode == DW_CFA_offset_extended_sf) * machine->entry->data_alignment);
        return true;
    case DW_CFA_restore_extended:
        if (value != UNWIND_VALUES)
            set(machine, value, machine->initial.base[value],
                (uint64_t)machine->initial.offset[value]);
        return true;
    case DW_CFA_undefined:
        set(machine, value, UNWIND_UNDEFINED, 0);
        return true;
    case DW_CFA_same_value:
        set(machine, value, UNWIND_UNCHANGED, 0);
        return true;
    case DW_CFA_expression:
        set_by_expression(machine, value, in);
        return true;
    case DW_CFA_val_expression:
        dwarf_take(in, dwarf_unsigned(in));
        set(machine, value, UNWIND_UNKNOWN, 0);
        return true;
    case DW_CFA_register:
    case DW_CFA_val_offset:
    case DW_CFA_val_offset_sf:
        dwarf_unsigned(in);
        set(machine, value, UNWIND_UNKNOWN, 0);
        return true;
    default:
        return false;
    }
}

static uint64_t read_cfa_offset(const struct machine *machine, bool factored, struct dwarf *in)
{
    return factored ? dwarf_signed(in) * machine->entry->data_alignment : dwarf_unsigned(in);
}

static bool execute_plain(struct machine *machine, unsigned opcode, struct dwarf *in)
{
    switch (opcode) {
    case DW_CFA_nop:
    case DW_CFA_AARCH64_negate_ra_state: /* every return address is stripped anyway */
        return true;
    case DW_CFA_GNU_args_size:
        dwarf_unsigned(in);
        return true;
    case DW_CFA_advance_loc1:
    case DW_CFA_advance_loc2:
    case DW_CFA_advance_loc4:
        machine->location +=
            dwarf_fixed(in, 1U << (opcode - DW_CFA_advance_loc1)) * machine->entry->code_alignment;
        return true;
    case DW_CFA_remember_state:
        if (machine->remembered_count == MAX_REMEMBERED)
            return false;
        machine->remembered[machine->remembered_count++] = machine->rule;
        return true;
    case DW_CFA_restore_state:
        if (machine->remembered_count == 0)
            return false;
        machine->rule = machine->remembered[--machine->remembered_count];
        return true;
    case DW_CFA_def_cfa:
    case DW_CFA_def_cfa_sf: {
        const enum unwind_base base = base_of(dwarf_unsigned(in));
        set(machine, UNWIND_CFA, base, read_cfa_offset(machine, opcode == DW_CFA_def_cfa_sf, in));
        return true;
    }
    case DW_CFA_def_cfa_register:
        set(machine, UNWIND_CFA, base_of(dwarf_unsigned(in)),
            (uint64_t)machine->rule.offset[UNWIND_CFA]);
        return true;
    case DW_CFA_def_cfa_offset:
    case DW_CFA_def_cfa_offset_sf:
        machine->rule.offset[UNWIND_CFA] =
            (int32_t)read_cfa_offset(machine, opcode == DW_CFA_def_cfa_offset_sf, in);
        return true;
    case DW_CFA_def_cfa_expression:
        set_by_expression(machine, UNWIND_CFA, in);
        return true;
    default:
        return change_register(machine, opcode, dwarf_unsigned(in), in);
    }
}

static bool execute(struct machine *machine, struct dwarf *in)
{
    const unsigned opcode = (unsigned)dwarf_fixed(in, 1);
    const unsigned operand = opcode & DW_CFA_OPERAND;
    switch (opcode - operand) {
    case DW_CFA_advance_loc:
        machine->location += operand * machine->entry->code_alignment;
        return true;
    case DW_CFA_offset:
        return change_register(machine, DW_CFA_offset_extended, operand, in);
    case DW_CFA_restore:
        return change_register(machine, DW_CFA_restore_extended, operand, in);
    default:
        return execute_plain(machine, opcode, in);
    }
}

static bool run(struct machine *machine, struct dwarf in, uintptr_t pc)
{
    while (dwarf_has_more(&in) && machine->location <= pc)
        if (!execute(machine, &in))
            return false;
    return !in.failed;
}

struct unwind_rule unwind_find_rule(const struct unwind_image *image, uintptr_t pc)
{
    const struct unwind_rule unknown = {0};
    struct unwind_entry entry;
    if (!unwind_find_entry(image, pc, &entry))
        return (struct unwind_rule){.flags = entry.is_unreadable ? UNWIND_TABLES_UNREADABLE : 0};

    struct machine machine = {.entry = &entry, .location = entry.start};
    machine.rule.base[UNWIND_FP] = UNWIND_UNCHANGED;
    machine.rule.flags = entry.is_signal_frame ? UNWIND_SIGNAL_FRAME : 0;
    if (!run(&machine, entry.common_instructions, pc))
        return unknown;
    machine.initial = machine.rule;
    return run(&machine, entry.instructions, pc) ? machine.rule : unknown;
}
