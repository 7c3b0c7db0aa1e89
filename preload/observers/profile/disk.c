/* The file stays open on a high descriptor, so that it can grow after the program has dropped its
 * privileges or changed its root. The program may close or replace that descriptor, so it is
 * checked before each use, and the path is the fallback. */
#include "preload/observers/profile/disk.h"

#include "compat/memory.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "preload/formats/profile.h"
#include "preload/observers/profile/process.h"
#include "preload/support/output.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum {
    MAX_NAMES_TO_TRY = 1 << 20
};

static char directory[PATH_MAX + 1]; /* the kernel refuses one that was cut off */
static char path[DISK_PATH_BYTES];
static int kept_descriptor = -1;
static struct file_identity created;

void disk_set_directory(const char *setting)
{
    struct text text = text_in(directory, sizeof directory);
    output_resolve(&text, setting);
}

const char *disk_directory(void)
{
    return directory;
}

static bool is_the_profile(long descriptor)
{
    return descriptor >= 0 && output_is_still((int)descriptor, created);
}

/* Returns 0, or why the first missing directory could not be made. */
long disk_make_directory(void)
{
    long error = 0;
    for (size_t end = 1; directory[end - 1] != '\0'; end++) {
        const char separator = directory[end];
        if (separator != '/' && separator != '\0')
            continue;
        directory[end] = '\0';
        const long result = RAW_SYSCALL(SYS_mkdirat, AT_FDCWD, directory, 0777);
        directory[end] = separator;
        if (result != -ENOENT)
            error = result == -EEXIST ? 0 : result;
    }
    return error;
}

/* O_EXCL also refuses to follow a symbolic link. The file gives away addresses, so it is private.
 */
static long open_new_name(void)
{
    long result = -EEXIST;
    for (unsigned serial = 0; result == -EEXIST && serial < MAX_NAMES_TO_TRY; serial++) {
        struct text name = text_in(path, sizeof path);
        text_add(&name, directory);
        text_add(&name, "/");
        text_add_number(&name, (uint64_t)thread_process_id(), 1);
        text_add(&name, "-");
        text_add_number(&name, serial, 1);
        text_add(&name, PROFILE_SUFFIX);
        result =
            RAW_SYSCALL(SYS_openat, AT_FDCWD, path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    }
    return result;
}

static long open_new_file(void)
{
    const long descriptor = open_new_name();
    if (descriptor != -ENOENT)
        return descriptor;
    const long error = disk_make_directory();
    return error ? error : open_new_name();
}

/* It appends, so that it cannot undo what another process has stored in the annex meanwhile. */
static long write_zeros(long descriptor, uint32_t end)
{
    enum {
        ZEROS = 1 << 16
    };
    char *const zeros = memory_map(ZEROS);
    if (!zeros)
        return -ENOMEM;
    long size = RAW_SYSCALL(SYS_fcntl, descriptor, F_SETFL, O_APPEND);
    if (size == 0)
        size = RAW_SYSCALL(SYS_lseek, descriptor, 0, SEEK_END);
    while (size >= 0 && size < end) {
        const long written =
            RAW_SYSCALL(SYS_write, descriptor, zeros, end - size < ZEROS ? end - size : ZEROS);
        size = written > 0 ? size + written : written < 0 ? written : -ENOSPC;
    }
    RAW_SYSCALL(SYS_fcntl, descriptor, F_SETFL, 0);
    memory_unmap(zeros, ZEROS);
    return size < 0 ? size : 0;
}

long disk_reserve(long descriptor, uint32_t offset, uint32_t bytes)
{
    if (offset + bytes > output_size_limit())
        return -EFBIG;
    const long result = RAW_SYSCALL(SYS_fallocate, descriptor, 0, offset, bytes);
    const bool unsupported = result == -EOPNOTSUPP || result == -ENOSYS || result == -EINTR;
    return unsupported ? write_zeros(descriptor, offset + bytes) : result;
}

long disk_map(long descriptor, uint32_t offset, uint32_t bytes)
{
    const uint32_t lead = offset % process_page_bytes();
    const long start = RAW_SYSCALL(SYS_mmap, NULL, lead + bytes, PROT_READ | PROT_WRITE, MAP_SHARED,
                                   descriptor, offset - lead);
    if (start < 0)
        return start;
    /* Read-ahead would fill the cache with zeros; a core dump has no use for a copy. */
    RAW_SYSCALL(SYS_madvise, start, lead + bytes, MADV_RANDOM);
    RAW_SYSCALL(SYS_madvise, start, lead + bytes, MADV_DONTDUMP);
    return start + lead;
}

void disk_unmap(uintptr_t address, uint32_t bytes)
{
    const uintptr_t lead = address % process_page_bytes();
    RAW_SYSCALL(SYS_munmap, address - lead, lead + bytes);
}

static long reserve_and_map(long descriptor, uint32_t offset, uint32_t bytes)
{
    const long error = disk_reserve(descriptor, offset, bytes);
    return error ? error : disk_map(descriptor, offset, bytes);
}

bool disk_was_removed(void)
{
    struct stat status = {0};
    return is_the_profile(kept_descriptor) &&
           RAW_SYSCALL(SYS_newfstatat, kept_descriptor, "", &status, AT_EMPTY_PATH) == 0 &&
           status.st_nlink == 0;
}

void disk_forget(void)
{
    if (is_the_profile(kept_descriptor))
        RAW_SYSCALL(SYS_close, kept_descriptor);
    kept_descriptor = -1;
}

long disk_create(uint32_t bytes)
{
    const long descriptor = open_new_file();
    if (descriptor < 0)
        return descriptor;
    const long address = reserve_and_map(descriptor, 0, bytes);
    if (address < 0) {
        RAW_SYSCALL(SYS_unlinkat, AT_FDCWD, path, 0);
    } else {
        created = output_identify((int)descriptor);
        kept_descriptor = output_copy_aside((int)descriptor);
    }
    RAW_SYSCALL(SYS_close, descriptor);
    return address;
}

long disk_grow(uint32_t offset, uint32_t bytes)
{
    if (is_the_profile(kept_descriptor))
        return reserve_and_map(kept_descriptor, offset, bytes);
    const long descriptor =
        RAW_SYSCALL(SYS_openat, AT_FDCWD, path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return descriptor;
    const long address =
        is_the_profile(descriptor) ? reserve_and_map(descriptor, offset, bytes) : -ENOENT;
    RAW_SYSCALL(SYS_close, descriptor);
    return address;
}
