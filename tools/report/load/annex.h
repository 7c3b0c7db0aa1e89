/* Reads a directory's annex: see preload/formats/annex.h. */
#ifndef TOOLS_REPORT_LOAD_ANNEX_H
#define TOOLS_REPORT_LOAD_ANNEX_H

#include "preload/formats/annex.h"
#include "tools/support/files.h"

#include <sys/stat.h>

struct annex {
    const char *path;
    int file;
    struct stat status;
    struct annex_header header; /* a copy */
};

/* The paths of the directory's annexes. There is one for each user who has recorded there. */
path_list annex_find(struct arena *arena, const char *directory);
const char *annex_path(struct arena *arena, const char *directory, uint32_t user);

/* Returns null, or why it cannot be used, in words that follow its path. Close it either way. */
const char *annex_open(struct annex *annex, const char *path, struct arena *arena);
void annex_close(const struct annex *annex);

/* Whether any process that has it, or has inherited it, is alive. */
bool annex_is_in_use(const struct annex *annex);

bool annex_read_piece(int file, uint32_t place, struct annex_piece *piece);

/* An annex is hidden, and so outlasts the removal of the files beside it. What it says of earlier
 * times than this, which is when the oldest of the directory's `files` began, is to be left out. */
uint64_t annex_valid_since(const struct annex *annex, const path_list *files);

/* A resident is a profile that lies wholly in an annex. Its name is ANNEX@PLACE. */
void annex_list_residents(const struct annex *annex, uint64_t since_unix_ns, struct arena *arena,
                          path_list *names);
const char *annex_name_resident(struct arena *arena, const char *path, uint32_t place);
/* The annex's path, or null if that is no resident's name. */
const char *annex_of_resident(struct arena *arena, const char *name, uint32_t *place);

#endif
