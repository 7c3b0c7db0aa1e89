/* The contents of ELF files, each opened once however many processes have loaded it. Addresses are
 * the file's own. */
#ifndef TOOLS_OUTSIDE_IMAGES_H
#define TOOLS_OUTSIDE_IMAGES_H

#include "tools/outside/frame_rule.h"

#include <elf.h>
#include <sys/types.h>

struct images;
struct image;

/* What a process's memory says of a file that it has loaded. */
struct loaded_file {
    Elf64_Ehdr header;
    Elf64_Phdr segments[32];
    uint64_t bias;
    uint64_t inode;
    uint8_t build_id[32];
    uint32_t build_id_bytes;
};

struct function {
    uint64_t start;
    uint64_t end;
};

struct images *images_new(void);
void images_free(struct images *images);

/* Opens nothing yet. */
struct image *images_get(struct images *images, const struct loaded_file *file);

/* Whether the file at `path` is that one, or of the same build. */
bool image_is_at(const struct loaded_file *file, const char *path);

/* Unless it is open: from `path`, or failing that from the thread's memory. `path` may be null. */
void image_open(struct image *image, const char *path, pid_t tid, uint64_t bias);

/* Null for a CPU that we do not know. */
const struct machine *image_machine(const struct image *image);

/* Null if the file has no unwind information for the address. */
const struct frame_rule *image_rule(struct image *image, uint64_t address);

/* The stretch of code around the address that one entry of that information covers. */
bool image_function(struct image *image, uint64_t address, struct function *function);

#endif
