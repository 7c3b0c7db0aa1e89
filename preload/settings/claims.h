/* The file of claims that LOCKSHIM_AVOID names, and its parser. docs/avoidance.md has the format.
 * The library and the command share it, so nothing here allocates or uses stdio. */
#ifndef PRELOAD_SETTINGS_CLAIMS_H
#define PRELOAD_SETTINGS_CLAIMS_H

#include "preload/support/span.h"
#include "preload/support/text.h"

#define CLAIMS_FIRST_LINE "lockshim claims 1"

enum {
    MOST_CLAIMS = 256,
    CLAIMS_MOST_MODULES = 64,
    CLAIMS_MOST_BYTES = 1 << 20,
    CLAIM_MOST_FRAMES = 8,
    CLAIM_NAME_BYTES = 128,
    CLAIM_BUILD_ID_BYTES = 32,
};

struct claim_module {
    char name[CLAIM_NAME_BYTES]; /* the file's, and perhaps ~2 to tell it from another build */
    uint8_t build_id[CLAIM_BUILD_ID_BYTES];
    unsigned build_id_bytes; /* 0 if it goes by its name alone */
};

/* An address in a module's file. */
struct claim_place {
    unsigned module; /* its index plus one; 0 in the place of any lock */
    uint64_t address;
};

/* Calls, innermost first. Each is the byte before its return address, as in a report. */
struct claim_site {
    unsigned depth;
    struct claim_place frames[CLAIM_MOST_FRAMES];
};

struct claim_step {
    bool only_reads;
    struct claim_place lock;
    struct claim_site site;
};

/* A thread that takes the first step may go on to take the second. */
struct claim {
    struct claim_step first;
    struct claim_step then;
    struct claim_site then_from; /* for any lock: where the thread that holds it has taken it */
    bool is_on_same; /* the second step is on the first lock: a read again, or a write behind it */
    bool is_once;    /* for each hold of the first lock */
};

struct claims {
    unsigned count;
    unsigned module_count;
    struct claim_module modules[CLAIMS_MOST_MODULES];
    struct claim items[MOST_CLAIMS];
};

/* False if anything is wrong: `complaint` then gets a clause on the first fault. Good lines count
 * all the same, unless the fault is in the first. */
bool claims_parse(struct claims *claims, struct span text, struct text *complaint);

/* Reads a whole file into CLAIMS_MOST_BYTES + 1. Returns 0 or an errno value. */
int claims_read(int descriptor, char *buffer, struct span *text);

/* What the file at `path` is called in claims. */
void claim_module_name(char name[static CLAIM_NAME_BYTES], const char *path);
bool claim_module_is_at(const struct claim_module *module, const char *path);
bool claim_module_is_build(const struct claim_module *module, const uint8_t *id, size_t bytes);

static inline bool claim_places_equal(struct claim_place one, struct claim_place other)
{
    return one.module == other.module && one.address == other.address;
}

/* Whether one stack can be at both. */
bool claim_sites_overlap(const struct claim_site *one, const struct claim_site *other);

#endif
