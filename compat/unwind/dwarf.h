/* Reads DWARF's encodings within bounds. A read past the end gives 0 and sets `failed` for good, so
 * a caller checks once, after many reads. */
#ifndef COMPAT_UNWIND_DWARF_H
#define COMPAT_UNWIND_DWARF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct dwarf {
    const uint8_t *at;
    const uint8_t *end;
    bool failed;
};

enum dwarf_encoding {
    DW_EH_PE_absptr = 0x00,
    DW_EH_PE_udata4 = 0x03,
    DW_EH_PE_udata8 = 0x04,
    DW_EH_PE_sdata4 = 0x0b,
    DW_EH_PE_sdata8 = 0x0c,
    DW_EH_PE_FORMAT = 0x0f,
    DW_EH_PE_pcrel = 0x10,
    DW_EH_PE_datarel = 0x30,
    DW_EH_PE_RELATION = 0x70,
};

static inline bool dwarf_has_more(const struct dwarf *in)
{
    return !in->failed && in->at < in->end;
}

/* Splits off the next `bytes`. */
static inline struct dwarf dwarf_take(struct dwarf *in, uint64_t bytes)
{
    if (in->failed || bytes > (size_t)(in->end - in->at)) {
        in->failed = true;
        return (struct dwarf){in->at, in->at, true};
    }
    in->at += bytes;
    return (struct dwarf){in->at - bytes, in->at, false};
}

static inline uint64_t dwarf_fixed(struct dwarf *in, unsigned bytes)
{
    const struct dwarf field = dwarf_take(in, bytes);
    uint64_t value = 0;
    for (const uint8_t *byte = field.end; byte > field.at;)
        value = value << 8 | *--byte;
    return value;
}

static inline uint64_t dwarf_leb128(struct dwarf *in, bool is_signed)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 63; shift += 7) {
        const uint64_t byte = dwarf_fixed(in, 1);
        value |= (byte & 0x7f) << shift;
        if (!(byte & 0x80))
            return is_signed && (byte & 0x40) ? value | UINT64_MAX << (shift + 7) : value;
    }
    in->failed = true;
    return 0;
}

static inline uint64_t dwarf_unsigned(struct dwarf *in)
{
    return dwarf_leb128(in, false);
}

/* In two's complement, so that sums and products of bad input wrap instead of overflowing. */
static inline uint64_t dwarf_signed(struct dwarf *in)
{
    return dwarf_leb128(in, true);
}

static inline uintptr_t dwarf_pointer(struct dwarf *in, unsigned encoding)
{
    const unsigned relation = encoding & DW_EH_PE_RELATION;
    const uintptr_t base = relation == DW_EH_PE_pcrel ? (uintptr_t)in->at : 0;
    if (relation != DW_EH_PE_pcrel && relation != DW_EH_PE_absptr)
        in->failed = true;
    switch (encoding & DW_EH_PE_FORMAT) {
    case DW_EH_PE_absptr:
    case DW_EH_PE_udata8:
    case DW_EH_PE_sdata8:
        return base + dwarf_fixed(in, 8);
    case DW_EH_PE_udata4:
        return base + dwarf_fixed(in, 4);
    case DW_EH_PE_sdata4:
        return base + (uintptr_t)(int32_t)dwarf_fixed(in, 4);
    default:
        in->failed = true;
        return 0;
    }
}

#endif
