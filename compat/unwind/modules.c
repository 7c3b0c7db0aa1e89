#include "compat/unwind/modules.h"

#include "compat/symbols.h"
#include "compat/syscall.h"
#include "compat/unwind/loader_lock.h"
#include "compat/unwind/probe.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stddef.h>
#include <sys/auxv.h>

static char program_file[PATH_MAX];
static const char *program_path = "";

/* glibc's `struct dl_find_object`, so that a build on an older glibc can use it on a newer. */
struct found_object {
    uint64_t flags;
    uintptr_t start;
    uintptr_t end;
    const struct link_map *link_map;
    uintptr_t eh_frame_header;
    uint64_t reserved[7];
};
#if __GLIBC_PREREQ(2, 35)
_Static_assert(sizeof(struct found_object) == sizeof(struct dl_find_object) &&
                   offsetof(struct found_object, eh_frame_header) ==
                       offsetof(struct dl_find_object, dlfo_eh_frame),
               "glibc has changed struct dl_find_object");
#endif

/* glibc's own, since programs wrap dl_iterate_phdr in a mutex. The first is null before 2.35. */
static int (*find_object)(const void *address, struct found_object *found);
static __typeof__(dl_iterate_phdr) *iterate_objects;

/* Null if it is not in the program's own list. dlopen only ever adds objects after it. */
static const struct link_map *loader;

static void find_loader(uintptr_t base)
{
    const struct link_map *const program = first_object();
    if (base == 0 || program == NULL || program->l_name[0] != '\0')
        return;
    for (loader = program; loader != NULL && loader->l_addr != base;)
        loader = loader->l_next;
}

void modules_start(void)
{
    static bool started;
    if (started)
        return;
    started = true;
    find_object = symbol_in_glibc("_dl_find_object");
    iterate_objects = symbol_in_glibc("dl_iterate_phdr");
    if (find_object == NULL && iterate_objects != NULL)
        loader_lock_start(iterate_objects);

    const uintptr_t interpreter = getauxval(AT_BASE);
    find_loader(interpreter);
    /* When the loader is run as the command, /proc names the loader. */
    if (interpreter != 0 && RAW_SYSCALL(SYS_readlinkat, AT_FDCWD, "/proc/self/exe", program_file,
                                        sizeof program_file - 1) > 0)
        program_path = program_file;
    else if (getauxval(AT_EXECFN) != 0)
        program_path = (const char *)getauxval(AT_EXECFN);
}

static const char *path_of(const char *loader_name)
{
    return loader_name[0] != '\0' ? loader_name : program_path;
}

static bool find_without_lock(const void *address, struct module *module)
{
    struct found_object found;
    if (find_object(address, &found) != 0)
        return false;
    *module = (struct module){
        .start = found.start,
        .end = found.end,
        .eh_frame_header = found.eh_frame_header,
        .unread = found.link_map,
    };
    return true;
}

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
            module.eh_frame_header = start;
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

bool module_find(uintptr_t address, struct module *module)
{
    if (find_object != NULL)
        return find_without_lock((const void *)address, module);
    uint64_t signals = 0;
    if (iterate_objects == NULL || !loader_lock_take(&signals))
        return false;
    const bool found = iterate_objects(visit, &(struct module_search){address, module}) != 0;
    loader_lock_give(signals);
    return found;
}

bool module_read_name(struct module *module)
{
    const volatile struct link_map *const record = module->unread;
    if (record == NULL)
        return true;
    if (!probe_is_readable((uintptr_t)record, sizeof *record))
        return false;
    const char *const name = record->l_name;
    if (!probe_is_readable((uintptr_t)name, 1))
        return false;
    module->path = path_of(name);
    module->bias = record->l_addr;
    module->unread = NULL;
    return true;
}

bool module_is_permanent(const struct module *module)
{
    for (const struct link_map *object = loader; object != NULL; object = object->l_prev)
        if ((uintptr_t)object->l_ld >= module->start && (uintptr_t)object->l_ld < module->end)
            return true;
    return false;
}
