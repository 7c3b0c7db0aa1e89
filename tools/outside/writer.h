/* Builds a profile file (preload/formats/profile.h) in memory, and saves it. */
#ifndef TOOLS_OUTSIDE_WRITER_H
#define TOOLS_OUTSIDE_WRITER_H

#include "preload/formats/profile.h"
#include "tools/support/map.h"

struct written_section {
    uint8_t *records;
    uint32_t record_bytes;
    uint32_t count;
    uint32_t room;
    uint64_t dropped;
};

/* It must not move between writer_begin() and writer_end(). */
struct writer {
    struct profile_header header; /* the caller fills in what describes the process */
    struct written_section sections[PROFILE_MAX_SECTIONS]; /* by type */
    struct arena arena;
    struct map strings;
    struct map stacks;
};

/* The header gets PROFILE_FROM_OUTSIDE, this machine, and now as its beginning. */
void writer_begin(struct writer *writer);
void writer_end(struct writer *writer);

/* These return an id, or 0 if the section is full, which is counted. A section's records must all
 * have one size; setting `ready` is up to the caller. */
uint32_t writer_add(struct writer *writer, enum profile_section_type type, const void *record,
                    size_t bytes);
/* Equal strings, and equal stacks, get one id. */
uint32_t writer_string(struct writer *writer, const char *string);
uint32_t writer_stack(struct writer *writer, const struct profile_frame *frames, size_t depth,
                      uint32_t flags);

/* To change a record. Null for an unknown id. It holds until the next addition to its section. */
void *writer_record(const struct writer *writer, enum profile_section_type type, uint32_t id);

/* Forgets a section's records. */
void writer_clear(struct writer *writer, enum profile_section_type type);

/* The file's contents, which the caller frees. */
uint8_t *writer_bytes(const struct writer *writer, size_t *size);

/* Makes or replaces the file in one step, with mode 0600. False, with errno, on failure. */
bool writer_save(const struct writer *writer, const char *path);

#endif
