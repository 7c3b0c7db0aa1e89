/* mmap, mremap and shmat, only to note which memory is shared. They do not start the shim: an
 * allocator or a sanitizer may be calling from its own start-up. */
#include "compat/cpu.h"
#include "compat/sharing.h"
#include "compat/symbols.h"
#include "compat/syscall.h"
#include "compat/versions.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/shm.h>

/* MREMAP_DONTUNMAP, which older headers lack, also comes with an address. */
#define REMAP_WITH_ADDRESS (MREMAP_FIXED | 4)

static void *map_by_system_call(void *address, size_t size, int protection, int flags, int fd,
                                off_t offset)
{
    const long memory = RAW_SYSCALL(SYS_mmap, address, size, protection, flags, fd, offset);
    return memory < 0 ? MAP_FAILED : (void *)memory;
}

static ALWAYS_INLINE void *map_with(_Atomic(void *) *known, const char *name, void *address,
                                    size_t size, int protection, int flags, int fd, off_t offset)
{
    __typeof__(mmap) *next = map_by_system_call;
    if (symbols_are_relocated())
        next = symbol_next_once(known, name);
    if ((flags & MAP_SHARED) == 0)
        return next(address, size, protection, flags, fd, offset);
    void *const memory = next(address, size, protection, flags, fd, offset);
    if (memory != MAP_FAILED)
        sharing_note(memory, size);
    return memory;
}

static void *mmap_entry(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    static _Atomic(void *) next;
    return map_with(&next, "mmap", address, size, protection, flags, fd, offset);
}

static void *mmap64_entry(void *address, size_t size, int protection, int flags, int fd,
                          off_t offset)
{
    static _Atomic(void *) next;
    return map_with(&next, "mmap64", address, size, protection, flags, fd, offset);
}

static void *mremap_entry(void *old, size_t old_size, size_t size, int flags, ...)
{
    static _Atomic(void *) next;
    va_list rest;
    va_start(rest, flags);
    void *const address = (flags & REMAP_WITH_ADDRESS) != 0 ? va_arg(rest, void *) : NULL;
    va_end(rest);
    __typeof__(mremap) *const remap = symbol_next_once(&next, "mremap");
    void *const memory = remap(old, old_size, size, flags, address);
    if (memory != MAP_FAILED && sharing_is_possible(old))
        sharing_note(memory, size);
    return memory;
}

static void *shmat_entry(int segment, const void *address, int flags)
{
    static _Atomic(void *) next;
    __typeof__(shmat) *const attach = symbol_next_once(&next, "shmat");
    void *const memory = attach(segment, address, flags);
    /* Its size would take another system call. */
    if (memory != MAP_FAILED)
        sharing_note(memory, SIZE_MAX);
    return memory;
}

EXPORT(mmap_entry, mmap, VERSION_FIRST);
EXPORT(mmap64_entry, mmap64, VERSION_FIRST);
EXPORT(mremap_entry, mremap, VERSION_FIRST);
EXPORT(shmat_entry, shmat, VERSION_FIRST);
