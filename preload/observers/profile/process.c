#include "preload/observers/profile/process.h"

#include "compat/clock.h"
#include "compat/memory.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "compat/unwind/cpu.h"
#include "preload/observers/profile/file.h"
#include "preload/support/output.h"

#include <fcntl.h>
#include <sys/auxv.h>

/* The command must fit the first extent of strings: growing would take the set-up lock again. */
enum {
    COMMAND_BYTES = 1024
};

/* Asked once, at the start: getauxval() may set errno. */
static uint32_t page_bytes;
static uintptr_t vdso_start;

static char command[COMMAND_BYTES];

/* A child that has lost /proc keeps its parent's. */
static void read_command(void)
{
    const long descriptor =
        RAW_SYSCALL(SYS_openat, AT_FDCWD, "/proc/self/cmdline", O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return;
    const long length = RAW_SYSCALL(SYS_read, descriptor, command, sizeof command - 1);
    RAW_SYSCALL(SYS_close, descriptor);
    if (length <= 0)
        return;
    command[length] = '\0';
    for (long i = 0; i + 1 < length; i++)
        if (command[i] == '\0')
            command[i] = ' ';
}

void process_start(void)
{
    page_bytes = (uint32_t)getauxval(AT_PAGESZ);
    vdso_start = getauxval(AT_SYSINFO_EHDR);
    read_command();
}

uint32_t process_page_bytes(void)
{
    return page_bytes;
}

const char *process_command(void)
{
    return command;
}

void process_describe(const struct settings *settings, bool forked)
{
    _Static_assert((int)DETAIL_FULL == PROFILE_DETAIL_FULL &&
                       (int)DETAIL_TRACE == PROFILE_DETAIL_TRACE,
                   "the setting is stored as it is");
    struct profile_header *const header = file_header;
    if (forked)
        read_command();
    header->flags = (forked ? PROFILE_FORKED : 0U) | (settings->checks ? PROFILE_CHECKED : 0U);
    header->detail = (uint32_t)settings->detail;
    header->machine = UNWIND_MACHINE;
    header->pid = (uint32_t)thread_process_id();
    header->parent_pid = thread_is_in_sandbox() ? 0 : (uint32_t)RAW_SYSCALL(SYS_getppid);
    header->cpus = thread_cpu_count();
    header->patience_ns = settings->patience_ns;
    header->command = file_add_string(command);
    header->began_ns = clock_now_ns();
    header->began_unix_ns = clock_read_ns(CLOCK_REALTIME);
    header->latest_ns = header->began_ns;
    for (unsigned primitive = 0; primitive < PRIMITIVE_COUNT; primitive++) {
        struct text name = text_in(header->algorithms[primitive], PROFILE_NAME_BYTES);
        text_add(&name,
                 settings_algorithm_name(primitive, settings_algorithm(settings, primitive)));
    }
}

static void add_bare_hex(struct text *text, uint64_t number)
{
    char buffer[sizeof "0x" + 16];
    struct text prefixed = text_in(buffer, sizeof buffer);
    text_add_hex(&prefixed, number);
    text_add(text, buffer + 2);
}

/* The kernel knows the file behind the first segment, wherever the program has gone since. */
static bool ask_kernel_for_path(const struct unwind_image *image, char *path)
{
    const uintptr_t end = image->start + unwind_image_readable(image, image->start);
    char link[64];
    struct text text = text_in(link, sizeof link);
    text_add(&text, "/proc/self/map_files/");
    add_bare_hex(&text, image->start);
    text_add(&text, "-");
    add_bare_hex(&text, (end + page_bytes - 1) & -(uintptr_t)page_bytes);
    return RAW_SYSCALL(SYS_readlinkat, AT_FDCWD, link, path, PATH_MAX - 1) > 0;
}

uint32_t process_add_path_of(const struct unwind_image *image)
{
    const bool is_vdso = image->start == vdso_start;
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
