#include "tools/outside/peek.h"

#include <sys/uio.h>

size_t peek_some(pid_t tid, uint64_t address, void *bytes, size_t size)
{
    const struct iovec here = {bytes, size};
    const struct iovec there = {(void *)(uintptr_t)address, size};
    const ssize_t count = process_vm_readv(tid, &here, 1, &there, 1, 0);
    return count > 0 ? (size_t)count : 0;
}
