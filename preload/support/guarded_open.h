/* Opens a file for writing where other users may have planted something in its path. The kernel's
 * fs.protected_* settings are often off, and do not cover a directory that was planted whole.
 *
 * Root, the effective user and the guard's `user` are trusted. Refused are:
 * - another user's link or file in a shared directory: one that a group or everybody may write, or
 *   one beneath what another user has put in such a directory;
 * - another user's link elsewhere, unless it leads to what is that user's anyway;
 * - a file with several hard links, in a directory that another user may write. */
#ifndef PRELOAD_SUPPORT_GUARDED_OPEN_H
#define PRELOAD_SUPPORT_GUARDED_OPEN_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

/* For the opens of one file, one at a time. Set `user` and leave the rest zero. */
struct guard {
    uid_t user;
    const char *refusal; /* after -EACCES: null, or a clause such as "it has other hard links" */

    /* A path such as /dev/fd/3 must lead to the same file each time: numbers get reused. */
    bool has_descriptor;
    dev_t device;
    ino_t inode;

    char room[PATH_MAX + NAME_MAX]; /* a lock path's stack may not have this much */
};

/* A close-on-exec descriptor, or a negative errno value. A file that is not there is created with
 * `mode`. Uses no libc, heap or errno. */
int guarded_open(struct guard *guard, const char *path, int flags, mode_t mode);

#endif
