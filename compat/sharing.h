/* Which addresses another process, or another address of this one, may also reach. The kernel would
 * tell only through calls that sandboxes refuse, so this remembers what the program has mapped. It
 * errs only towards sharing, and takes no lock. */
#ifndef COMPAT_SHARING_H
#define COMPAT_SHARING_H

#include <stdbool.h>
#include <stddef.h>

void sharing_note(const void *memory, size_t size);
bool sharing_is_possible(const void *address);

#endif
