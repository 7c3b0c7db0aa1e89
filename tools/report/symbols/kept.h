/* What a run's binaries said of the addresses in its profiles, kept beside them for when a binary
 * has been rebuilt. docs/profile-format.md describes the file; load/keep_names.c writes it. */
#ifndef TOOLS_REPORT_SYMBOLS_KEPT_H
#define TOOLS_REPORT_SYMBOLS_KEPT_H

#include "tools/report/model.h"
#include "tools/report/symbols/source.h"

#define KEPT_FILE ".names"
#define KEPT_MAGIC "lockshim names "

enum {
    KEPT_VERSION = 1
};

struct trait {
    uint64_t address;
    const char *question;
    const char *answer;
};

struct traits {
    struct map by_question;
    LIST(const struct trait *) all;
};

struct kept_module {
    bool has_symbols;
    bool has_lines;
    const char *debug_problem; /* set once it is asked for an address that it lacks */
    struct map places;
    struct map callees;
    struct map variables;
    struct traits traits;
};

/* What a module goes by in the file. The arguments are printable. */
const char *kept_key(struct arena *arena, const char *build_id, const char *path,
                     uint64_t in_use_unix_ns);

/* Adds to a map of struct kept_module, by kept_key(). Returns null, also if there is no such file;
 * or words that follow the file's name in an error. */
const char *kept_read(struct map *modules, const char *path);

/* As source_places(), binary_callee() and binary_symbol_at(). */
size_t kept_places(struct kept_module *module, uint64_t address,
                   struct source_place places[static MOST_INLINED]);
const struct symbol *kept_callee(const struct kept_module *module, uint64_t return_address);
const struct symbol *kept_variable(struct kept_module *module, uint64_t address);

/* Whatever is learnt from the machine code at a frame passes through one of these, so that it is
 * kept too. They return `seen`, or for a module that is gone, what was seen then. */
const char *frame_trait(const struct frame *frame, const char *question, const char *seen);
bool frame_has_trait(const struct frame *frame, const char *question, bool seen);

/* The symboliser's raw answers, from a module's binary or from what was kept of it. */
size_t module_places(const struct module *module, uint64_t address,
                     struct source_place places[static MOST_INLINED]);
const struct symbol *module_callee(const struct module *module, uint64_t return_address);
const struct symbol *module_variable(const struct module *module, uint64_t address);

#endif
