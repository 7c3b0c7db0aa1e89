/* A loaded ELF file as the unwinder and the profile need it: its segments, and who it is. */
#ifndef COMPAT_UNWIND_IMAGE_H
#define COMPAT_UNWIND_IMAGE_H

#include "compat/hash.h"

#include <elf.h>
#include <stdbool.h>
#include <stddef.h>

struct unwind_image {
    uintptr_t start;
    uintptr_t end;
    uintptr_t bias;
    uint64_t identity; /* differs when another file is loaded at the same address */
    const char *path;
    const uint8_t *eh_frame_hdr; /* may be null */
    const Elf64_Phdr *segments;
    const uint8_t *build_id; /* may be null */
    uint32_t build_id_bytes;
    uint16_t segment_count;
    bool is_program;
};

/* Once, before the rest. */
void unwind_images_start(void);

/* Null if no file holds the address. The result may point to `scratch`. */
const struct unwind_image *unwind_image_find(uintptr_t address, struct unwind_image *scratch);

/* The identity of the file that holds an address, or 0. */
uint64_t unwind_identity(uintptr_t address);

/* May be true of a library that will in fact stay. */
bool unwind_image_may_be_unloaded(uintptr_t address);

/* How many bytes from an address on lie in one readable segment. */
size_t unwind_image_readable(const struct unwind_image *image, uintptr_t address);

static inline bool unwind_image_holds(const struct unwind_image *image, uintptr_t address)
{
    return address >= image->start && address < image->end;
}

#endif
