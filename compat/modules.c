#include "compat/modules.h"

#include "compat/syscall.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <sys/auxv.h>

static char program_file[PATH_MAX];
static const char *program_path = "";

void modules_start(void)
{
    /* When the loader is run as the command, /proc names the loader. */
    const bool has_interpreter = getauxval(AT_BASE) != 0;
    if (has_interpreter && RAW_SYSCALL(SYS_readlinkat, AT_FDCWD, "/proc/self/exe", program_file,
                                       sizeof program_file - 1) > 0)
        program_path = program_file;
    else if (getauxval(AT_EXECFN) != 0)
        program_path = (const char *)getauxval(AT_EXECFN);
}

static const char *path_of(const char *loader_name)
{
    return loader_name[0] != '\0' ? loader_name : program_path;
}

#if __GLIBC_PREREQ(2, 35)

bool module_find(const void *address, struct module *module)
{
    struct dl_find_object found;
    if (_dl_find_object((void *)address, &found) != 0)
        return false;
    *module = (struct module){
        .path = path_of(found.dlfo_link_map->l_name),
        .bias = found.dlfo_link_map->l_addr,
        .start = (uintptr_t)found.dlfo_map_start,
        .end = (uintptr_t)found.dlfo_map_end,
        .eh_frame_header = found.dlfo_eh_frame,
    };
    return true;
}

#else

struct module_search {
    uintptr_t address;
    struct module *module;
};

static int visit(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    const struct module_search *const search = context;
    struct module module = {
        .path = path_of(object->dlpi_name), .bias = object->dlpi_addr, .start = UINTPTR_MAX};
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *const segment = &object->dlpi_phdr[i];
        const uintptr_t start = object->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_GNU_EH_FRAME)
            module.eh_frame_header = (const void *)start;
        if (segment->p_type == PT_LOAD && start < module.start)
            module.start = start;
        if (segment->p_type == PT_LOAD && start + segment->p_memsz > module.end)
            module.end = start + segment->p_memsz;
    }
    if (search->address < module.start || search->address >= module.end)
        return 0;
    *search->module = module;
    return 1;
}

bool module_find(const void *address, struct module *module)
{
    return dl_iterate_phdr(visit, &(struct module_search){(uintptr_t)address, module}) != 0;
}

#endif
