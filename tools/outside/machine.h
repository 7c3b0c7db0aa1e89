/* The little that unwinding has to know of a CPU's instructions. */
#ifndef TOOLS_OUTSIDE_MACHINE_H
#define TOOLS_OUTSIDE_MACHINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A copy of some of a process's code. */
struct code {
    const uint8_t *bytes;
    size_t size;
    uint64_t address;
};

enum branch_kind {
    BRANCH_NONE,
    BRANCH_DIRECT,   /* to `target` */
    BRANCH_BY_SLOT,  /* to the address that is stored at `target` */
    BRANCH_COMPUTED, /* to anywhere */
};

struct branch {
    enum branch_kind kind;
    uint64_t target;
};

/* What a function that keeps a frame pointer does to the stack pointer. */
struct frame_size {
    uint64_t least; /* from the stack pointer up to the frame pointer */
    bool is_fixed;  /* it is just that, but for arguments that were pushed */
};

struct machine {
    unsigned sp_register; /* DWARF's numbers */
    unsigned fp_register;
    uint64_t address_mask; /* without a pointer's signature */
    size_t instruction_alignment;
    /* The call that ends where the code ends. */
    struct branch (*call_before)(struct code code);
    /* The jump that the code starts with. */
    struct branch (*jump_at)(struct code code);
    /* If the code is an entry of a procedure linkage table, where its target is stored. Else 0. */
    uint64_t (*stub_slot)(struct code code);
    struct frame_size (*frame_size)(struct code function);
};

extern const struct machine machine_x86_64, machine_aarch64;

static inline struct code code_from(struct code code, size_t offset)
{
    return (struct code){code.bytes + offset, code.size - offset, code.address + offset};
}

#endif
