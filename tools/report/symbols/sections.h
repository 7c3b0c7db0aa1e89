/* The debug sections of ELF files that libdw does not find or join by itself. */
#ifndef TOOLS_REPORT_SYMBOLS_SECTIONS_H
#define TOOLS_REPORT_SYMBOLS_SECTIONS_H

#include <elfutils/libdw.h>
#include <stdbool.h>
#include <stdint.h>

/* All zero for a section that is not there. */
struct bytes {
    uint8_t *start;
    size_t size;
};

struct section {
    const char *name;
    struct bytes bytes;
};

/* Maps a regular file and keeps no descriptor. Null if it is no ELF file; else for elf_end(). */
Elf *sections_open(const char *path);

/* The next section after `previous`, which may be null, whose name is ".debug_" and `kind`. */
Elf_Scn *section_next(Elf *elf, Elf_Scn *previous, const char *kind);

/* These two decompress. */
struct bytes section_bytes(Elf_Scn *section);
struct bytes section_of_kind(Elf *elf, const char *kind);

/* Null, or why libelf cannot decompress a debug section: "is compressed with zstd, which...". */
const char *sections_compression_problem(Elf *elf);

/* Empty unless it lies within `bytes`. */
struct bytes bytes_part(struct bytes bytes, uint64_t offset, uint64_t size);
struct bytes bytes_from(struct bytes bytes, uint64_t offset);
/* Of 2, 4 or 8 bytes; 0 beyond the end. */
uint64_t bytes_number(struct bytes bytes, uint64_t offset, size_t size);

/* Presents the sections to libdw as one file with the class and byte order of `model`. Nothing is
 * copied, so they must outlast the result. That may be null, and is for sections_end(). */
Dwarf *sections_join(Elf *model, const struct section *sections, size_t count);
void sections_end(Dwarf *joined);

#endif
