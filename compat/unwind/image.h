/* A loaded ELF file as the unwinder and the profile need it: its segments, and who it is. An image
 * is a copy that lasts as long as the process, whatever becomes of the file. */
#ifndef COMPAT_UNWIND_IMAGE_H
#define COMPAT_UNWIND_IMAGE_H

#include "compat/hash.h"

#include <stdbool.h>
#include <stddef.h>

enum {
    UNWIND_MOST_SEGMENTS = 12
};

struct unwind_segment {
    uintptr_t start;
    size_t bytes;
};

struct unwind_image {
    uintptr_t start;
    uintptr_t end;
    uintptr_t bias;
    uint64_t identity; /* differs when another build is loaded at the same address */
    const char *path;
    uintptr_t eh_frame_hdr;  /* may be 0 */
    const uint8_t *build_id; /* may be null */
    uintptr_t witness_at;    /* a word of the loaded build id, or 0 */
    uint32_t witness;
    uint32_t build_id_bytes;
    uint16_t segment_count;
    bool is_program;
    bool is_permanent;
    struct unwind_segment segments[UNWIND_MOST_SEGMENTS]; /* those that were loaded readable */
};

/* At start-up, after modules_start(), and before any walk. Only the first call does anything. */
void unwind_images_start(void);

/* Null if no file holds the address, or there is no memory to describe it. */
const struct unwind_image *unwind_image_find(uintptr_t address);

/* The identity of the file that holds an address, or 0. */
uint64_t unwind_identity(uintptr_t address);

/* May be true of a library that will in fact stay. */
bool unwind_image_may_be_unloaded(uintptr_t address);

/* How many bytes from an address on lie in one of the segments. They still need a probe. */
static inline size_t unwind_image_readable(const struct unwind_image *image, uintptr_t address)
{
    for (unsigned i = 0; i < image->segment_count; i++) {
        const uintptr_t offset = address - image->segments[i].start;
        if (offset < image->segments[i].bytes)
            return image->segments[i].bytes - offset;
    }
    return 0;
}

static inline bool unwind_image_holds(const struct unwind_image *image, uintptr_t address)
{
    return address >= image->start && address < image->end;
}

#endif
