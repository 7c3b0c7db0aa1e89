#include "tools/outside/frame_rule.h"

#include <dwarf.h>
#include <elfutils/libdw.h>
#include <stdlib.h>

static enum rule_base base_of(const struct machine *machine, uint64_t number)
{
    return number == machine->sp_register   ? BASE_SP
           : number == machine->fp_register ? BASE_FP
                                            : BASE_UNKNOWN;
}

/* Knows the few shapes that compilers, and glibc's signal frame, use. */
static struct rule_value value_of(const struct machine *machine, const Dwarf_Op *operations,
                                  size_t count, bool is_location)
{
    struct rule_value value = {0};
    for (const Dwarf_Op *step = operations; step < operations + count; step++) {
        if (step->atom == DW_OP_call_frame_cfa)
            value = (struct rule_value){.base = BASE_CFA};
        else if (step->atom == DW_OP_bregx)
            value =
                (struct rule_value){base_of(machine, step->number), false, (int64_t)step->number2};
        else if (step->atom >= DW_OP_breg0 && step->atom <= DW_OP_breg31)
            value = (struct rule_value){base_of(machine, (uint64_t)(step->atom - DW_OP_breg0)),
                                        false, (int64_t)step->number};
        else if (step->atom == DW_OP_plus_uconst && !value.in_memory)
            value.offset = (int64_t)((uint64_t)value.offset + step->number);
        else if (step->atom == DW_OP_deref && !value.in_memory && !is_location)
            value.in_memory = true;
        else if (step->atom == DW_OP_stack_value)
            is_location = false;
        else
            return (struct rule_value){0};
    }
    value.in_memory |= is_location;
    return value;
}

static struct rule_value register_of(const struct machine *machine, Dwarf_Frame *frame, int number,
                                     bool *is_undefined)
{
    Dwarf_Op room[3], *operations;
    size_t count;
    if (dwarf_frame_register(frame, number, room, &operations, &count) != 0)
        return (struct rule_value){0};
    *is_undefined = !count && operations;
    if (!count && !operations)
        return (struct rule_value){.base = BASE_UNCHANGED};
    return value_of(machine, operations, count, true);
}

bool frame_rule_read(Dwarf_CFI *cfi, const struct machine *machine, uint64_t address,
                     struct frame_rule *rule)
{
    Dwarf_Frame *frame;
    if (!cfi || dwarf_cfi_addrframe(cfi, address, &frame) != 0)
        return false;
    *rule = (struct frame_rule){.exists = true};
    const int return_register = dwarf_frame_info(frame, NULL, NULL, &rule->is_signal);
    Dwarf_Op *operations;
    size_t count;
    if (dwarf_frame_cfa(frame, &operations, &count) == 0)
        rule->cfa = value_of(machine, operations, count, false);
    bool ignored;
    rule->fp = register_of(machine, frame, (int)machine->fp_register, &ignored);
    rule->return_address = register_of(machine, frame, return_register, &rule->is_outermost);
    free(frame);
    return true;
}
