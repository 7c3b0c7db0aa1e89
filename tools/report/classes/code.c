#include "tools/report/classes/code.h"

#include "tools/report/classes/image.h"
#include "tools/report/symbols/kept.h"

#include <stdio.h>
#include <string.h>

enum {
    LONGEST_FUNCTION_READ = 8192,
    LONGEST_QUESTION = 128,
    X86_CALL = 0xe8,
    X86_CALL_VIA_SLOT = 0x15ff,
    X86_JUMP_VIA_SLOT = 0x25ff,
    X86_BEFORE_JUMP = 5, /* at most, in a stub: endbr64 and a prefix */
    ARM_BL = 0x25,
    ARM_PAGE = 4096,
};

static uint64_t signed_bits(uint64_t field, unsigned bits)
{
    const uint64_t sign = UINT64_C(1) << (bits - 1);
    return ((field & (2 * sign - 1)) ^ sign) - sign;
}

/* The slot that a stub of the procedure linkage table jumps through; 0 for other code. */
static uint64_t slot_of_stub(const struct image *image, uint64_t stub)
{
    const struct bytes code = image_bytes_at(image, stub);
    for (size_t at = 0; image->machine == EM_X86_64 && at <= X86_BEFORE_JUMP; at++)
        if (bytes_number(code, at, 2) == X86_JUMP_VIA_SLOT)
            return stub + at + 6 + signed_bits(bytes_number(code, at + 2, 4), 32);
    /* Perhaps bti; then adrp x16, PAGE; ldr x17, [x16, OFFSET] */
    for (size_t at = 0; image->machine == EM_AARCH64 && at <= 4; at += 4) {
        const uint64_t adrp = bytes_number(code, at, 4);
        const uint64_t ldr = bytes_number(code, at + 4, 4);
        if ((adrp & 0x9f00001f) == 0x90000010 && (ldr & 0xffc003ff) == 0xf9400211) {
            const uint64_t pages = signed_bits((adrp >> 5 << 2) | (adrp >> 29 & 3), 21);
            return ((stub + at) / ARM_PAGE + pages) * ARM_PAGE + (ldr >> 10 & 0xfff) * 8;
        }
    }
    return 0;
}

struct call {
    uint64_t target; /* of a direct one */
    uint64_t slot;   /* of an imported function's address */
};

static struct call call_before(const struct image *image, uint64_t return_address)
{
    const struct bytes code = image_bytes_at(image, return_address - 6);
    const uint64_t operand = bytes_number(code, 2, 4);
    uint64_t target = 0;
    if (image->machine == EM_X86_64 && bytes_number(code, 0, 2) == X86_CALL_VIA_SLOT)
        return (struct call){.slot = return_address + signed_bits(operand, 32)};
    if (image->machine == EM_X86_64 && bytes_number(code, 0, 2) >> 8 == X86_CALL)
        target = return_address + signed_bits(operand, 32);
    else if (image->machine == EM_AARCH64 && return_address % 4 == 0 && operand >> 26 == ARM_BL)
        target = return_address - 4 + 4 * signed_bits(operand, 26);
    return (struct call){target, target ? slot_of_stub(image, target) : 0};
}

static const char *symbol_called(const struct image *image, struct call call)
{
    if (call.slot)
        return image_import_at(image, call.slot);
    const struct symbol *const symbol =
        call.target ? binary_symbol_at(image->binary, call.target) : NULL;
    return symbol && symbol->address == call.target ? symbol->name : NULL;
}

const char *code_callee(const struct frame *frame)
{
    const struct image image = image_of(frame->module);
    return frame_trait(frame, "callee",
                       symbol_called(&image, call_before(&image, frame->address + 1)));
}

static struct span function_of(const struct image *image, const struct frame *frame)
{
    const struct span span = image_function_at(image, frame->address);
    return span.end - span.start <= LONGEST_FUNCTION_READ ? span : (struct span){0};
}

/* It tries every offset, so on x86 some calls are imagined. Those lead to no function's start. */
static bool has_call(const struct frame *frame, const char *symbol)
{
    const struct image image = image_of(frame->module);
    const struct span function = function_of(&image, frame);
    for (uint64_t next = function.end; next > function.start; next--) {
        const struct call call = call_before(&image, next);
        const char *const called = symbol_called(&image, call);
        if (symbol ? called && strcmp(called, symbol) == 0
                   : !call.slot && call.target &&
                         image_function_at(&image, call.target).start == call.target)
            return true;
    }
    return false;
}

bool code_calls(const struct frame *frame, const char *symbol)
{
    char question[LONGEST_QUESTION];
    snprintf(question, sizeof question, "calls %s", symbol ? symbol : "anything");
    return frame_has_trait(frame, question, has_call(frame, symbol));
}

static bool has_bytes(struct bytes bytes, const void *wanted, size_t size)
{
    return bytes.size && memmem(bytes.start, bytes.size, wanted, size);
}

bool code_has_constant(const struct frame *frame, uint32_t constant)
{
    const struct image image = image_of(frame->module);
    const struct span function = function_of(&image, frame);
    const struct bytes code = image_bytes_at(&image, function.start);
    const struct bytes own = bytes_part(code, 0, function.end - function.start);
    char question[LONGEST_QUESTION];
    snprintf(question, sizeof question, "has constant %#x", constant);
    return frame_has_trait(frame, question, has_bytes(own, &constant, sizeof constant));
}

bool file_has_text(const struct frame *frame, const char *section, const char *text)
{
    const struct image image = image_of(frame->module);
    char question[LONGEST_QUESTION];
    snprintf(question, sizeof question, "has %s in %s", text, section);
    return frame_has_trait(frame, question,
                           has_bytes(image_section(&image, section), text, strlen(text)));
}

bool code_shows_constants(const struct frame *frame)
{
    const struct image image = image_of(frame->module);
    return frame_has_trait(frame, "shows constants",
                           image.machine == EM_X86_64 && function_of(&image, frame).end);
}
