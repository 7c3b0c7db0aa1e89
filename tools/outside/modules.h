/* The ELF files that another process has loaded. */
#ifndef TOOLS_OUTSIDE_MODULES_H
#define TOOLS_OUTSIDE_MODULES_H

#include "preload/formats/profile.h"
#include "tools/outside/images.h"

#include <stdbool.h>
#include <sys/types.h>

/* One load of one file. It stays valid until modules_free(), even once it has been unloaded. */
struct remote_module {
    struct profile_module record; /* all but `ready` and `path` */
    const char *path;             /* as the process knows it, without " (deleted)"; or "[vdso]" */
    /* Opens that very file from here while the process lives: `path`, or a way through /proc for a
     * file that was replaced or is in another mount namespace. Null if there is no way. */
    const char *reachable_path;
    struct image *image;
    uint32_t id; /* 0 at first; the caller's, for its id in a profile */
};

struct modules;

/* Reads nothing yet. `images` may serve many processes, and must outlive them. */
struct modules *modules_new(struct images *images, pid_t pid);
void modules_free(struct modules *modules);
pid_t modules_pid(const struct modules *modules);

/* Reads the process's mappings now, through one of its live threads. False, with errno, if /proc or
 * the memory refuses; what was known then stays. */
bool modules_refresh(struct modules *modules, pid_t tid);

/* Does so if they are old, or if `code` is in no code that is known, as after dlopen or exec; but
 * only so often that it takes a small share of a CPU. unwind() calls it. True if it read them. */
bool modules_keep_fresh(struct modules *modules, pid_t tid, uint64_t code);

/* The module whose code or data, .bss included, has that address. Or null. */
struct remote_module *modules_at(const struct modules *modules, uint64_t address);

/* Those that are loaded now, by address; null past the last. */
struct remote_module *modules_item(const struct modules *modules, size_t index);

/* Whether the address can be executed, be it in a module or not. */
bool modules_is_code(const struct modules *modules, uint64_t address);

/* Whether other processes may have the memory at that address too. */
bool modules_is_shared(const struct modules *modules, uint64_t address);

#endif
