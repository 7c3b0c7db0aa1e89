/* Writing from inside somebody else's process, whose descriptors and signals are not ours. */
#ifndef PRELOAD_SUPPORT_OUTPUT_H
#define PRELOAD_SUPPORT_OUTPUT_H

#include "preload/support/text.h"

#include <stdbool.h>
#include <stdint.h>

/* Which file a descriptor was open on. The program may close any number and reuse it. */
struct file_identity {
    uint64_t device;
    uint64_t inode;
    bool known;
};

struct file_identity output_identify(int fd);
struct file_identity output_identify_path(const char *path);
bool output_is_same(struct file_identity one, struct file_identity other);
bool output_is_still(int fd, struct file_identity identity);

/* A close-on-exec copy of `fd`, numbered out of the program's way; or a negative errno value. */
int output_copy_aside(int fd);

/* Writes the text whole. Never raises SIGPIPE or SIGXFSZ, and returns EAGAIN if a pipe or terminal
 * stays full for `patience_ns`. Returns 0 or an errno value. */
int output_write(int fd, const struct text *text, uint64_t patience_ns);

/* RLIMIT_FSIZE: making a file any longer raises SIGXFSZ. */
uint64_t output_size_limit(void);

/* Appends `path` to `absolute`, after the working directory if it is relative. */
void output_resolve(struct text *absolute, const char *path);

#endif
