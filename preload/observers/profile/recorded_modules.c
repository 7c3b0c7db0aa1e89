#include "preload/observers/profile/recorded_modules.h"

#include "compat/memory.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "compat/unwind/image.h"
#include "preload/observers/profile/file.h"
#include "preload/observers/profile/index.h"
#include "preload/observers/profile/process.h"
#include "preload/support/output.h"

#include <fcntl.h>
#include <limits.h>

/* The kernel knows the file behind the first segment, wherever the program has gone since. */
static bool ask_kernel_for_path(const struct unwind_image *image, char *path)
{
    const uint32_t page_bytes = process_page_bytes();
    const uintptr_t end = image->start + unwind_image_readable(image, image->start);
    char link[64];
    struct text text = text_in(link, sizeof link);
    text_add(&text, "/proc/self/map_files/");
    text_add_bare_hex(&text, image->start);
    text_add(&text, "-");
    text_add_bare_hex(&text, (end + page_bytes - 1) & -(uintptr_t)page_bytes);
    return RAW_SYSCALL(SYS_readlinkat, AT_FDCWD, link, path, PATH_MAX - 1) > 0;
}

/* Made absolute. Returns the string. */
static uint32_t add_path_of(const struct unwind_image *image)
{
    const bool is_vdso = process_has_vdso_at(image->start);
    char *const path =
        image->path[0] == '/' || is_vdso || thread_is_in_sandbox() ? NULL : memory_map(PATH_MAX);
    if (!path)
        return file_add_string(image->path);
    if (!ask_kernel_for_path(image, path)) {
        struct text absolute = text_in(path, PATH_MAX);
        output_resolve(&absolute, image->path);
    }
    const uint32_t string = file_add_string(path);
    memory_unmap(path, PATH_MAX);
    return string;
}

static uint32_t add_module(const struct unwind_image *image)
{
    const uint32_t id = file_allocate(PROFILE_MODULES, 1);
    if (!id)
        return 0;
    struct profile_module *const module = file_record(PROFILE_MODULES, id);
    module->path = add_path_of(image);
    module->bias = image->bias;
    module->start = image->start;
    module->end = image->end;
    module->is_program = image->is_program;
    if (image->build_id && image->build_id_bytes <= sizeof module->build_id) {
        module->build_id_bytes = image->build_id_bytes;
        for (unsigned i = 0; i < image->build_id_bytes; i++) /* sanitizers interpose memcpy */
            FILE_STORE(module->build_id[i], image->build_id[i]);
    }
    FILE_PUBLISH(module->ready, 1);
    return index_add(PROFILE_MODULES, image->identity, id);
}

uint32_t recorded_module_of(uintptr_t address)
{
    const struct unwind_image *const image = unwind_image_find(address);
    if (!image)
        return 0;
    const uint32_t id = index_find(PROFILE_MODULES, image->identity);
    return id ? id : add_module(image);
}
