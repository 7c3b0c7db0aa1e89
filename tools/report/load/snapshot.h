/* A private copy of one profile file, with checked access to its records. It is a copy because a
 * mapping could change between a check and a use, or fault when the file shrinks. */
#ifndef TOOLS_REPORT_LOAD_SNAPSHOT_H
#define TOOLS_REPORT_LOAD_SNAPSHOT_H

#include "preload/formats/samples.h"
#include "tools/report/load/live.h"

#include <stdbool.h>
#include <sys/types.h>

enum {
    SECTION_TYPES = PROFILE_GLIMPSES + 1
};

struct snapshot {
    uint8_t *bytes;
    size_t size;
    struct profile_header header;
    struct profile_section sections[SECTION_TYPES]; /* by type; no count exceeds the file */
    uint64_t since_ns; /* 0, or the time up to which its figures have been taken away */
    bool was_running;  /* it is a copy that was taken while its process ran */
    uint32_t writer;   /* the pid, as we know it, of a process that is writing to it; or 0 */
    uint64_t taken_ns;
    const char *directory; /* of its file, if it came from one */
    uid_t owner;           /* likewise */
};

/* These return null, or words that follow the file's name in an error. */
const char *snapshot_read(struct snapshot *snapshot, const char *name, struct living *living,
                          struct arena *arena);
/* For a snapshot whose `bytes` and `size` are set. */
const char *snapshot_parse(struct snapshot *snapshot, struct arena *arena);

void snapshot_free(struct snapshot *snapshot);

static inline bool snapshot_is_sampled(const struct snapshot *snapshot)
{
    return snapshot->header.flags & PROFILE_FROM_OUTSIDE;
}

/* Copies a record of the section's type. False if it is absent or not ready. */
bool snapshot_record(const struct snapshot *snapshot, enum profile_section_type type, uint32_t id,
                     void *record);

/* Null-terminated but not printable. Empty if it is absent or has no end. */
const char *snapshot_string(const struct snapshot *snapshot, uint32_t id);

#endif
