/* The bytes of one profile, which may lie in its file, in pieces of an annex, or in both. */
#ifndef TOOLS_REPORT_LOAD_SOURCE_H
#define TOOLS_REPORT_LOAD_SOURCE_H

#include "preload/formats/profile.h"
#include "tools/support/memory.h"

#include <stdbool.h>
#include <sys/types.h>

struct source_part {
    int file;
    uint32_t place;  /* in `file` */
    uint32_t offset; /* in the profile */
    uint32_t bytes;
};

struct source {
    struct arena arena;
    const char *path; /* of the file that has its start */
    int file;
    uint32_t resident_at; /* its first piece, if `file` is an annex; else 0 */
    int annex;            /* negative unless it goes on from its own file into one */
    /* What it was when it was opened. There are at least header.file_bytes, unless some are lost.
     */
    struct profile_header header;
    size_t header_bytes;
    size_t size;
    LIST(struct source_part) parts;
};

/* Takes a path, or a resident's name. False, with errno, on failure. Close it either way. */
bool source_open(struct source *source, const char *name);
void source_close(struct source *source);

/* As pread(), but short only at the end. */
ssize_t source_read(const struct source *source, void *bytes, size_t count, size_t offset);

static inline bool source_is_profile(const struct source *source)
{
    return source->header_bytes == sizeof source->header &&
           __builtin_memcmp(source->header.magic, PROFILE_MAGIC, sizeof source->header.magic) == 0;
}

#endif
