/* Gives names to the addresses in profiles. It remembers every answer, so equal questions get the
 * same pointer, and it outlives the reports that point into it. */
#ifndef TOOLS_REPORT_SYMBOLS_SYMBOLISER_H
#define TOOLS_REPORT_SYMBOLS_SYMBOLISER_H

#include "tools/report/model.h"

struct symboliser;

/* A module as a profile describes it. */
struct module_identity {
    const char *path;
    const uint8_t *build_id;
    size_t build_id_bytes;
    uint64_t in_use_unix_ns; /* without a build id, a file changed after this counts as rebuilt */
    const char *other_path;  /* may be null: where to open it, if not at `path` */
};

/* The frames at one address, innermost first. */
struct location {
    const struct frame *frames;
    size_t count;
    /* The function called from here, if that is known. It is missing from a stack when it ended by
     * jumping to the lock function. */
    const struct frame *callee;
};

/* `debug_directory` may be null. */
struct symboliser *symboliser_new(const char *debug_directory);
void symboliser_free(struct symboliser *symboliser);

/* Reads a file of kept names, to fall back on for modules that are asked for later. The result is
 * that of kept_read(). */
const char *symboliser_recall(struct symboliser *symboliser, const char *path);

/* Null unless symboliser_module() has been asked for it. */
const struct module *symboliser_known_module(const struct symboliser *symboliser,
                                             const struct module_identity *identity);

const struct module *symboliser_module(struct symboliser *symboliser,
                                       const struct module_identity *identity);

/* A file as it is now, with no profile to match. It has no binary if it cannot be read. */
const struct module *symboliser_file(struct symboliser *symboliser, const char *path);

/* Code in no file. All that has no name, for which `name` is null, is one frame. */
const struct frame *symboliser_generated(struct symboliser *symboliser, const char *name);

/* The address is that of the module's file. */
const struct location *symboliser_locate(struct symboliser *symboliser, const struct module *module,
                                         uint64_t return_address);

/* "cache_lock", "shards+0x40", or null if no symbol covers the address. */
const char *symboliser_variable(struct arena *arena, const struct module *module, uint64_t address);

#endif
