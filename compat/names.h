/* Names of symbols and files, without <string.h>: a sanitizer interposes that, and may not be ready
 * to run. */
#ifndef COMPAT_NAMES_H
#define COMPAT_NAMES_H

#include <stddef.h>

/* Null if `text` does not start with `prefix`. */
static inline const char *after_prefix(const char *text, const char *prefix)
{
    for (; *prefix != '\0'; text++, prefix++)
        if (*text != *prefix)
            return NULL;
    return text;
}

static inline const char *file_name_of(const char *path)
{
    const char *name = path;
    for (; *path != '\0'; path++)
        if (*path == '/')
            name = path + 1;
    return name;
}

#endif
