#include "preload/observers/profile/process.h"

#include "compat/syscall.h"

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
void process_read_command(void)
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
    process_read_command();
}

uint32_t process_page_bytes(void)
{
    return page_bytes;
}

const char *process_command(void)
{
    return command;
}

bool process_has_vdso_at(uintptr_t address)
{
    return address == vdso_start;
}
