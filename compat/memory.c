#include "compat/memory.h"

#include "compat/syscall.h"

#include <stdint.h>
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

void memory_clear(void *memory, size_t size)
{
    /* The kernel refuses for locked memory, and an emulator may only pretend. The first word that
     * is set shows which; planting one would mislead a thread that is reading. */
    volatile uint64_t *word = memory;
    volatile const uint64_t *const end = word + (size + sizeof *word - 1) / sizeof *word;
    while (word < end && *word == 0)
        word++;
    if (RAW_SYSCALL(SYS_madvise, memory, size, MADV_DONTNEED) == 0 && (word == end || *word == 0))
        return;
    for (; word < end; word++)
        *word = 0;
}
