/* The parts of an ELF file that stripping leaves. Nothing in them is trusted. */
#ifndef TOOLS_REPORT_CLASSES_IMAGE_H
#define TOOLS_REPORT_CLASSES_IMAGE_H

#include "tools/report/model.h"
#include "tools/report/symbols/binary.h"
#include "tools/report/symbols/sections.h"

struct image {
    const struct binary *binary;
    Elf *elf; /* null if the file cannot be read; then all that follows finds nothing */
    unsigned machine;
};

struct span {
    uint64_t start;
    uint64_t end;
};

struct image image_of(const struct module *module);

/* From the address to the end of its segment. */
struct bytes image_bytes_at(const struct image *image, uint64_t address);
struct bytes image_section(const struct image *image, const char *name);

/* By the unwind tables: up to the next function's start. Empty if unknown. */
struct span image_function_at(const struct image *image, uint64_t address);

/* The symbol whose address the loader stores at `slot`, or null. */
const char *image_import_at(const struct image *image, uint64_t slot);

#endif
