/* The control file, through which `lockshim set` switches a running process.
 *
 * It is a memfd: it has no name in any directory, so it cannot be planted, linked to or left
 * behind, and its size is sealed, so that no access can raise SIGBUS. The command opens it through
 * /proc/PID/fd, which the kernel allows only to the process's own user. */
#ifndef PRELOAD_FORMATS_CONTROL_H
#define PRELOAD_FORMATS_CONTROL_H

#include <stdatomic.h>
#include <stdint.h>

#define CONTROL_NAME "lockshim-control"

enum {
    CONTROL_NAME_BYTES = 32
};

struct control_file {
    /* Of the owner, in its own namespace; stored last. A child of a raw fork holds its parent's
     * file until it next waits. */
    _Atomic uint32_t pid;
    uint32_t has_rules;
    /* A hash of the algorithms' names: both sides must number them alike. */
    uint64_t version;
    /* A code from settings_mutex_code(). The only field that the library reads; it takes 0 and
     * nonsense for `first_name`. */
    _Atomic uint32_t mutex;
    char first_name[CONTROL_NAME_BYTES];
};

#endif
