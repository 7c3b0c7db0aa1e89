#include "compat/memory.h"

#include "compat/syscall.h"

#include <sys/mman.h>

void *memory_map(size_t size)
{
    const long address =
        RAW_SYSCALL(SYS_mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    return address < 0 ? NULL : (void *)address;
}

void memory_unmap(void *memory, size_t size)
{
    RAW_SYSCALL(SYS_munmap, memory, size);
}
