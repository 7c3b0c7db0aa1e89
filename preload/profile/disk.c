/* The file stays open on a high descriptor, so that it can grow after the program has dropped its
 * privileges or changed its root. The program may close or replace that descriptor, so it is
 * checked before each use, and the path is the fallback. */
#include "preload/profile/disk.h"

#include "compat/syscall.h"
#include "compat/thread.h"
#include "preload/support/output.h"
#include "preload/support/warn.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/mman.h>

enum {
    FILE_NAME_BYTES = 48,
    MAX_NAMES_TO_TRY = 1 << 20
};

static char path[PATH_MAX + FILE_NAME_BYTES];
static size_t directory_length;
static int kept_descriptor = -1;
static struct file_identity created;
static struct profile_header *mapping;

void disk_set_directory(const char *directory)
{
    struct text text = text_in(path, PATH_MAX + 1); /* the kernel refuses one that was cut off */
    output_resolve(&text, directory);
    directory_length = text.length;
}

static bool is_the_profile(long descriptor)
{
    return descriptor >= 0 && output_is_still((int)descriptor, created);
}

/* Returns 0, or why the first missing directory could not be made. */
static long make_directories(void)
{
    long error = 0;
    for (size_t end = 1; end <= directory_length; end++) {
        const char separator = path[end];
        if (separator != '/' && end < directory_length)
            continue;
        path[end] = '\0';
        const long result = RAW_SYSCALL(SYS_mkdirat, AT_FDCWD, path, 0777);
        path[end] = separator;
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
        struct text name = text_in(path + directory_length, FILE_NAME_BYTES - 1);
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
    const long error = make_directories();
    return error ? error : open_new_name();
}

static long write_zeros(long descriptor, uint32_t offset, uint32_t end)
{
    static char zeros[1 << 16];
    while (offset < end) {
        const size_t bytes = end - offset < sizeof zeros ? end - offset : sizeof zeros;
        const long written = RAW_SYSCALL(SYS_pwrite64, descriptor, zeros, bytes, offset);
        if (written <= 0)
            return written < 0 ? written : -ENOSPC;
        offset += (uint32_t)written;
    }
    return 0;
}

static long reserve(long descriptor, uint32_t offset, uint32_t bytes)
{
    if (offset + bytes > output_size_limit() || offset + bytes > PROFILE_MAX_BYTES)
        return -EFBIG;
    const long result = RAW_SYSCALL(SYS_fallocate, descriptor, 0, offset, bytes);
    const bool unsupported = result == -EOPNOTSUPP || result == -ENOSYS || result == -EINTR;
    return unsupported ? write_zeros(descriptor, offset, offset + bytes) : result;
}

static long reserve_and_map(long descriptor, uint32_t bytes)
{
    const long error = reserve(descriptor, 0, bytes);
    if (error)
        return error;
    const long address = RAW_SYSCALL(SYS_mmap, mapping, PROFILE_MAX_BYTES, PROT_READ | PROT_WRITE,
                                     MAP_SHARED | (mapping ? MAP_FIXED : 0), descriptor, 0);
    /* A failure may have unmapped the old range, which is then no longer ours to map over. */
    mapping = address < 0 ? NULL : (struct profile_header *)address;
    if (!mapping)
        return address;
    /* Read-ahead would fill the cache with zeros; a core dump has no use for a copy. */
    RAW_SYSCALL(SYS_madvise, mapping, PROFILE_MAX_BYTES, MADV_RANDOM);
    RAW_SYSCALL(SYS_madvise, mapping, PROFILE_MAX_BYTES, MADV_DONTDUMP);
    return 0;
}

struct profile_header *disk_create(uint32_t bytes)
{
    if (is_the_profile(kept_descriptor)) /* the parent's */
        RAW_SYSCALL(SYS_close, kept_descriptor);
    kept_descriptor = -1;

    const long descriptor = open_new_file();
    const long error = descriptor < 0 ? descriptor : reserve_and_map(descriptor, bytes);
    if (descriptor >= 0) {
        if (error) {
            RAW_SYSCALL(SYS_unlinkat, AT_FDCWD, path, 0);
        } else {
            created = output_identify((int)descriptor);
            kept_descriptor = output_copy_aside((int)descriptor);
        }
        RAW_SYSCALL(SYS_close, descriptor);
    }
    if (!error)
        return mapping;
    path[directory_length] = '\0';
    warn_about_file("cannot write a profile in", path, (int)-error, "this process is not profiled");
    return NULL;
}

static long reserve_by_path(uint32_t offset, uint32_t bytes)
{
    const long descriptor =
        RAW_SYSCALL(SYS_openat, AT_FDCWD, path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return descriptor;
    const long error = is_the_profile(descriptor) ? reserve(descriptor, offset, bytes) : -ENOENT;
    RAW_SYSCALL(SYS_close, descriptor);
    return error;
}

bool disk_grow(uint32_t offset, uint32_t bytes)
{
    const long error = is_the_profile(kept_descriptor) ? reserve(kept_descriptor, offset, bytes)
                                                       : reserve_by_path(offset, bytes);
    if (error)
        warn_about_file("cannot enlarge the profile", path, (int)-error,
                        "totals go on, but new locks and stacks may go unnamed");
    return !error;
}
