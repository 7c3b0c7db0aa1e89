/* Reads another process's memory, without stopping it. */
#ifndef TOOLS_OUTSIDE_PEEK_H
#define TOOLS_OUTSIDE_PEEK_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* `tid` is any of its live threads. Returns how many bytes there were before the first that is not
 * mapped; if none, errno says why. */
size_t peek_some(pid_t tid, uint64_t address, void *bytes, size_t size);

static inline bool peek(pid_t tid, uint64_t address, void *bytes, size_t size)
{
    return peek_some(tid, address, bytes, size) == size;
}

#endif
