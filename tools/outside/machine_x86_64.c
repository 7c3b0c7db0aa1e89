/* Instructions are recognised by their bytes, without decoding all that comes before. So some are
 * seen that are not there, and callers take each as a hint to be checked. */
#include "tools/outside/machine.h"

#include <string.h>

enum {
    PROLOGUE_BYTES = 96,
    GROUP_CALL = 2, /* after 0xff, the middle bits of the next byte */
    GROUP_JUMP = 4,
};

static bool starts_with(struct code code, const char *bytes, size_t operand_bytes)
{
    const size_t size = strlen(bytes);
    return code.size >= size + operand_bytes && memcmp(code.bytes, bytes, size) == 0;
}

static uint64_t operand_at(struct code code, size_t offset)
{
    int32_t operand;
    memcpy(&operand, code.bytes + offset, sizeof operand);
    return (uint64_t)(int64_t)operand;
}

/* Of an instruction that ends with a distance of 32 bits. */
static uint64_t target_of(struct code code, size_t length)
{
    return code.address + length + operand_at(code, length - 4);
}

/* The length of a call or jump through a register or memory, or 0 if this is none. */
static size_t computed_length(struct code code, unsigned group)
{
    if (code.size < 2 || code.bytes[0] != 0xff || (code.bytes[1] >> 3 & 7) != group)
        return 0;
    const unsigned mode = code.bytes[1] >> 6, place = code.bytes[1] & 7;
    if (mode == 3)
        return 2;
    const bool scaled = place == 4;
    if (scaled && code.size < 3)
        return 0;
    const bool no_base = mode == 0 && (scaled ? code.bytes[2] & 7U : place) == 5;
    return 2U + scaled + (mode == 1 ? 1 : mode == 2 || no_base ? 4 : 0);
}

static struct branch call_before(struct code code)
{
    if (code.size >= 6 && starts_with(code_from(code, code.size - 6), "\xff\x15", 4))
        return (struct branch){BRANCH_BY_SLOT, target_of(code, code.size)};
    if (code.size >= 5 && code.bytes[code.size - 5] == 0xe8) {
        /* Unless the byte belongs to something before a short call, which gives a wild distance. */
        const uint8_t highest = code.bytes[code.size - 1];
        if (highest < 0x08 || highest >= 0xf8)
            return (struct branch){BRANCH_DIRECT, target_of(code, code.size)};
    }
    for (size_t length = 2; length <= 7 && length <= code.size; length++)
        if (computed_length(code_from(code, code.size - length), GROUP_CALL) == length)
            return (struct branch){BRANCH_COMPUTED, 0};
    if (code.size >= 5 && code.bytes[code.size - 5] == 0xe8)
        return (struct branch){BRANCH_DIRECT, target_of(code, code.size)};
    return (struct branch){BRANCH_NONE, 0};
}

static struct branch jump_at(struct code code)
{
    if (starts_with(code, "\xe9", 4))
        return (struct branch){BRANCH_DIRECT, target_of(code, 5)};
    if (starts_with(code, "\x0f", 5) && code.bytes[1] >> 4 == 8)
        return (struct branch){BRANCH_DIRECT, target_of(code, 6)};
    if (starts_with(code, "\xeb", 1))
        return (struct branch){BRANCH_DIRECT,
                               code.address + 2 + (uint64_t)(int64_t)(int8_t)code.bytes[1]};
    if (starts_with(code, "\xff\x25", 4))
        return (struct branch){BRANCH_BY_SLOT, target_of(code, 6)};
    return (struct branch){computed_length(code, GROUP_JUMP) ? BRANCH_COMPUTED : BRANCH_NONE, 0};
}

static struct code past(struct code code, const char *bytes)
{
    return starts_with(code, bytes, 0) ? code_from(code, strlen(bytes)) : code;
}

static uint64_t stub_slot(struct code code)
{
    code = past(past(code, "\xf3\x0f\x1e\xfa" /* endbr64 */), "\xf2" /* bnd */);
    return starts_with(code, "\xff\x25", 4) ? target_of(code, 6) : 0;
}

/* alloca subtracts a register from %rsp, or moves one into it; over-aligning masks it. */
static bool resizes_frame(struct code code)
{
    if (code.size < 3 || (code.bytes[0] & 0xfb) != 0x48)
        return false;
    const uint8_t operation = code.bytes[1], operands = code.bytes[2];
    if (operation == 0x83 || operation == 0x81)
        return operands == 0xe4;
    const bool from_rbp = code.bytes[0] == 0x48 && operands == 0xec;
    return (operands & 0xc7) == 0xc4 && (operation == 0x29 || (operation == 0x89 && !from_rbp));
}

/* The length of an instruction that compilers mix into a prologue and that leaves %rsp alone. */
static size_t harmless_length(struct code code)
{
    const size_t prefix = code.size && code.bytes[0] >> 4 == 4;
    if (code.size < prefix + 7)
        return 0;
    const uint8_t operation = code.bytes[prefix], operands = code.bytes[prefix + 1];
    if (operation >> 3 == 0xb8 >> 3) /* mov $N, REGISTER */
        return prefix + (prefix && code.bytes[0] & 8 ? 9 : 5);
    if (!operation || !strchr("\x31\x63\x85\x89\x8b\x8d", operation)) /* xor, mov, test, lea */
        return 0;
    /* Its operands are written as those of a computed jump are. */
    const uint8_t like_jump[] = {0xff, operands & 0xc7, code.bytes[prefix + 2]};
    return prefix + computed_length((struct code){like_jump, sizeof like_jump, 0}, 0);
}

/* Follows the pushes and the subtraction after `mov %rsp, %rbp`. */
static struct frame_size read_prologue(struct code code)
{
    struct frame_size size = {0, true};
    bool subtracted = false;
    for (size_t length = 1; length; code = code_from(code, length)) {
        if (starts_with(code, "\x48\x83\xec", 1) && code.bytes[3] < 0x80)
            return (struct frame_size){size.least + code.bytes[3], size.is_fixed};
        if (starts_with(code, "\x48\x83\xc4\x80", 0)) /* add $-128 is shorter than sub $128 */
            return (struct frame_size){size.least + 128, size.is_fixed};
        if (starts_with(code, "\x48\x81\xec", 4) && code.bytes[6] < 0x80) {
            size.least += operand_at(code, 3);
            /* A large frame may be made a page at a time. */
            size.is_fixed = operand_at(code, 3) != 4096;
            subtracted = true;
            break;
        }
        const size_t prefix = starts_with(code, "\x41", 1);
        if (code.size && code.bytes[prefix] >> 3 == 0x50 >> 3) {
            size.least += 8;
            length = prefix + 1;
        } else if ((length = harmless_length(code)) > code.size) {
            length = 0;
        }
    }
    /* A subtraction may follow an instruction that we do not know. */
    const size_t rest = code.size < PROLOGUE_BYTES ? code.size : PROLOGUE_BYTES;
    for (size_t i = 0; !subtracted && i < rest; i++)
        if (starts_with(code_from(code, i), "\x48\x81\xec", 0) ||
            (starts_with(code_from(code, i), "\x48\x83\xec", 1) && code.bytes[i + 3] != 8))
            size.is_fixed = false;
    return size;
}

static struct frame_size frame_size(struct code function)
{
    const size_t first = function.size < PROLOGUE_BYTES ? function.size : PROLOGUE_BYTES;
    const uint8_t *const sets_fp = memmem(function.bytes, first, "\x48\x89\xe5", 3);
    if (!sets_fp)
        return (struct frame_size){0};
    const struct code body = code_from(function, (size_t)(sets_fp - function.bytes) + 3);
    struct frame_size size = read_prologue(body);
    for (size_t i = 0; i < body.size && size.is_fixed; i++)
        size.is_fixed = !resizes_frame(code_from(body, i));
    return size;
}

const struct machine machine_x86_64 = {
    .sp_register = 7,
    .fp_register = 6,
    .address_mask = UINT64_MAX,
    .instruction_alignment = 1,
    .call_before = call_before,
    .jump_at = jump_at,
    .stub_slot = stub_slot,
    .frame_size = frame_size,
};
