/* Asks the kernel about memory that may be unmapped, protected, or past the end of its file. None
 * of these faults. */
#ifndef COMPAT_UNWIND_PROBE_H
#define COMPAT_UNWIND_PROBE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SMALLEST_PAGE = 4096
};

static inline uintptr_t probe_page_of(uintptr_t address)
{
    return address & -(uintptr_t)SMALLEST_PAGE;
}

/* A system call for each page. The answer holds only until another thread changes the mapping. */
bool probe_is_readable(uintptr_t address, size_t bytes);

/* Whether an aligned word is readable and has some other value. */
bool probe_word_differs(uintptr_t address, uint32_t value);
/* The same, but this value. */
bool probe_word_equals(uintptr_t address, uint32_t value);

/* Opened by the first copy. Starts as zeros. */
struct probe_pipe {
    int ends[2];
    bool is_open;
};

/* Has the kernel do the reading, so it is safe whatever other threads do. It goes through a pipe,
 * since sandboxes kill for process_vm_readv(). */
bool probe_copy(struct probe_pipe *pipe, uintptr_t address, uintptr_t *value);
void probe_close(struct probe_pipe *pipe);

#endif
