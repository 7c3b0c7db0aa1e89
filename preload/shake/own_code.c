#include "preload/shake/own_code.h"

#include "compat/names.h"
#include "compat/symbols.h"
#include "compat/unwind/modules.h"

enum {
    MOST_SEGMENTS = 32,
    RANK_SHIFT = 32,
};

static struct segment {
    uintptr_t start;
    uintptr_t end;
    uintptr_t bias;
} segments[MOST_SEGMENTS];
static unsigned count;
static struct module shim_module;

static bool is_own(const char *path)
{
    static const char *const foreign_paths[] = {"/lib/", "/lib64/", "/usr/lib", "linux-vdso"};
    static const char *const foreign_files[] = {"liblockshim", "vgpreload_", "libc.so", "ld-linux",
                                                "libpthread"};
    for (size_t i = 0; i < sizeof foreign_paths / sizeof *foreign_paths; i++)
        if (after_prefix(path, foreign_paths[i]) != NULL)
            return false;
    for (size_t i = 0; i < sizeof foreign_files / sizeof *foreign_files; i++)
        if (after_prefix(file_name_of(path), foreign_files[i]) != NULL)
            return false;
    return true;
}

static int visit(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    (void)context;
    for (size_t i = 0; i < object->dlpi_phnum && is_own(object->dlpi_name); i++) {
        const ElfW(Phdr) *const header = &object->dlpi_phdr[i];
        const uintptr_t start = object->dlpi_addr + header->p_vaddr;
        if (header->p_type == PT_LOAD && (header->p_flags & PF_X) != 0 && count < MOST_SEGMENTS &&
            (header->p_vaddr + header->p_memsz) >> RANK_SHIFT == 0)
            segments[count++] = (struct segment){start, start + header->p_memsz, object->dlpi_addr};
    }
    return 0;
}

void own_code_find(void)
{
    /* A child of fork keeps its parent's, since the loader's lock may be held for good. */
    __typeof__(dl_iterate_phdr) *const iterate = symbol_in_glibc("dl_iterate_phdr");
    if (count == 0 && iterate != NULL)
        iterate(visit, NULL);
}

uint64_t own_code_place(uintptr_t address)
{
    for (unsigned rank = 0; rank < count; rank++)
        if (address >= segments[rank].start && address < segments[rank].end)
            return (uint64_t)rank << RANK_SHIFT | (address - segments[rank].bias);
    return 0;
}

uintptr_t own_code_address(uint64_t place)
{
    const uint64_t rank = place >> RANK_SHIFT;
    const uintptr_t address = rank < count ? segments[rank].bias + (uint32_t)place : 0;
    return own_code_place(address) == place ? address : 0;
}

void own_code_start(void)
{
    module_find((uintptr_t)own_code_start, &shim_module);
}

bool own_code_is_shims(uintptr_t address)
{
    return address >= shim_module.start && address < shim_module.end;
}
