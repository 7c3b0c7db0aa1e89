/* The text of LOCKSHIM_RULE: WHAT=ALGORITHM, with commas between rules.
 *
 * The library reads no symbols, so the command appends the places that it found for WHAT:
 *
 *     cache_lock=mcs@v:FILE:START:END@v:...
 *
 * The numbers are hexadecimal. FILE identifies one build of one ELF file, and the addresses are
 * that file's own, so a place means the same wherever and whenever the file is loaded. A lone `@`
 * says that the command looked and found none. */
#ifndef PRELOAD_SETTINGS_RULES_H
#define PRELOAD_SETTINGS_RULES_H

#include "compat/hash.h"
#include "preload/support/span.h"

#include <sys/stat.h>

enum {
    MOST_RULES = 64,
    MOST_RULE_PLACES = 1024
};

enum place_kind {
    PLACE_VARIABLE = 'v', /* the mutex lies there */
    PLACE_CREATED = 'c',  /* its init call does */
    PLACE_USED = 'u',     /* a call that waits for it does */
};

struct rule_place {
    enum place_kind kind;
    uint64_t file;
    uint64_t start;
    uint64_t end;
};

struct rule {
    struct span what;
    struct span algorithm;
    struct span places; /* from the first `@` on */
};

/* These remove the first rule, or place, from `rest`. False if there is no more, or a bad place. */
bool rule_take(struct span *rest, struct rule *rule);
bool rule_take_place(struct span *rest, struct rule_place *place);

/* Whether WHAT names the module with this file name: "libz.so" also names libz.so.1. */
bool rule_names_module(struct span what, const char *path);

/* Splits "server+0x4040". False if WHAT does not end that way. */
bool rule_split_offset(struct span what, struct span *name, uint64_t *offset);

static inline uint64_t file_key_of_build(const uint8_t *build_id, size_t size)
{
    return hash_bytes(0, (const char *)build_id, size);
}

/* For a file without a build id. */
static inline uint64_t file_key_of_inode(const struct stat *status)
{
    return hash_mix(hash_mix(hash_mix(status->st_dev, status->st_ino), (uint64_t)status->st_mtime),
                    (uint64_t)status->st_mtim.tv_nsec);
}

#endif
