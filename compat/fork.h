/* Notices forks. State that names waiting threads is stamped with the epoch; in a child the stamp
 * no longer matches, and the state is dropped on its next use. */
#ifndef COMPAT_FORK_H
#define COMPAT_FORK_H

#include <stdint.h>

void fork_start(void);

/* May allocate, so it is for a constructor and not for a lock call. */
void fork_install_handlers(void);

/* Never 0, and greater in a child than in its ancestors, even inside its first atfork handler. */
uint32_t fork_epoch(void);

#endif
