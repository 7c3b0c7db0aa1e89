#include "preload/shake/x86.h"

#include <stddef.h>
#include <sys/syscall.h>

#ifdef __x86_64__

enum {
    TWO_BYTES = 0x0f,
    LOCK = 0xf0,
    REX_B = 1,
    RSP = 4,
    RBP = 5,
};

static bool is_prefix(uint8_t byte)
{
    return byte == 0x66 || byte == 0x67 || byte == LOCK || byte == 0xf2 || byte == 0xf3 ||
           byte == 0x2e || byte == 0x3e || byte == 0x26 || byte == 0x36;
}

static bool is_within(uint8_t byte, uint8_t first, uint8_t last)
{
    return byte >= first && byte <= last;
}

/* Those that the start of a thread, an allocator and stdio make. */
static bool is_harmless(long number)
{
    static const long harmless[] = {
        SYS_mmap,        SYS_munmap, SYS_mprotect,   SYS_madvise,           SYS_brk,
        SYS_sigaltstack, SYS_gettid, SYS_getpid,     SYS_sched_getaffinity, SYS_write,
        SYS_writev,      SYS_fstat,  SYS_newfstatat, SYS_getrandom,         SYS_clock_gettime};
    for (size_t i = 0; i < sizeof harmless / sizeof *harmless; i++)
        if (number == harmless[i])
            return true;
    return false;
}

bool x86_must_not_be_stepped(const uint8_t *code, long rax)
{
    if (code[0] == TWO_BYTES && code[1] == 0x05)
        return !is_harmless(rax);
    /* pushf, popf, int3 and int. */
    return is_within(code[0], 0x9c, 0x9d) || is_within(code[0], 0xcc, 0xcd);
}

bool x86_is_atomic(const uint8_t *code)
{
    for (; is_prefix(*code); code++)
        if (*code == LOCK)
            return true;
    /* xchg needs no prefix. */
    return is_within(code[is_within(*code, 0x40, 0x4f)], 0x86, 0x87);
}

/* The ModRM byte of an instruction that may reach memory through it, or null. */
static const uint8_t *operand_of(const uint8_t *code)
{
    const uint8_t first = code[0];
    if (first == TWO_BYTES) {
        const uint8_t second = code[1];
        if (second == 0x38 || second == 0x3a)
            return code + 3;
        /* System instructions, hints and no-ops, jumps, cpuid and bswap. */
        const bool has_none = second < 0x10 || is_within(second, 0x18, 0x27) ||
                              is_within(second, 0x30, 0x37) || second == 0x77 ||
                              is_within(second, 0x80, 0x8f) || is_within(second, 0xa0, 0xa2) ||
                              is_within(second, 0xc8, 0xcf);
        return has_none ? NULL : code + 2;
    }
    if (first == 0xc5) /* VEX, of which 0x77 is vzeroupper */
        return code[2] == 0x77 ? NULL : code + 3;
    if (first == 0xc4 || first == 0x62)
        return code + (first == 0xc4 ? 4 : 5);
    /* A jump, call or push through memory next to the code goes through the linker's table. */
    if (first == 0xff && (code[1] == 0x25 || code[1] == 0x15 || code[1] == 0x35))
        return NULL;
    const bool has_one = (first < 0x40 && first % 8 < 4) || first == 0x63 || first == 0x69 ||
                         first == 0x6b || is_within(first, 0x80, 0x8c) ||
                         is_within(first, 0xc0, 0xc1) || is_within(first, 0xc6, 0xc7) ||
                         is_within(first, 0xd0, 0xd3) || is_within(first, 0xd8, 0xdf) ||
                         is_within(first, 0xf6, 0xf7) || first >= 0xfe;
    return has_one ? code + 1 : NULL;
}

bool x86_may_touch_shared_memory(const uint8_t *code, bool has_frame_pointer)
{
    while (is_prefix(*code))
        code++;
    const uint8_t rex = is_within(*code, 0x40, 0x4f) ? *code++ : 0;
    /* Moves by address, and the string instructions. */
    if (is_within(*code, 0xa0, 0xa7) || is_within(*code, 0xaa, 0xaf))
        return true;
    const uint8_t *const operand = operand_of(code);
    if (!operand || *operand >> 6 == 3)
        return false;
    const unsigned base = (*operand % 8 == RSP ? operand[1] : *operand) % 8;
    const bool has_base = base != RBP || *operand >> 6 != 0;
    return (rex & REX_B) != 0 || !has_base || !(base == RSP || (base == RBP && has_frame_pointer));
}

#endif
