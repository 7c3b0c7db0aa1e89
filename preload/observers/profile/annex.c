#include "preload/observers/profile/annex.h"

#include "compat/syscall.h"
#include "compat/thread.h"
#include "preload/observers/profile/annex_pass.h"
#include "preload/observers/profile/disk.h"
#include "preload/observers/profile/file.h"
#include "preload/observers/profile/process.h"
#include "preload/support/output.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum {
    /* Of address space, while the way to a piece is walked. */
    STRIDE_BYTES = 512 << 10,
    HOLE_TEST_BYTES = 1 << 20,
    BLOCK_BYTES = 512,
};

struct annex_header *annex;

static struct file_identity identity;
static uint32_t owner;
static int inherited_descriptor = -1;
static uint64_t own_run; /* its `made_unix_ns`, if we have a pass */

static const char *path_for(uint32_t user)
{
    static char path[DISK_PATH_BYTES];
    struct text text = text_in(path, sizeof path);
    text_add(&text, disk_directory());
    text_add(&text, "/" ANNEX_PREFIX);
    text_add_number(&text, user, 1);
    return path;
}

static bool read_status(long descriptor, struct stat *status)
{
    return RAW_SYSCALL(SYS_newfstatat, descriptor, "", status, AT_EMPTY_PATH) == 0;
}

static bool lengthen(long descriptor, uint32_t bytes)
{
    /* Unlike ftruncate, this cannot undo what another process has done meanwhile. */
    return RAW_SYSCALL(SYS_pwrite64, descriptor, "", 1, bytes - 1) == 1;
}

static void make_room(long descriptor, struct annex_header *header)
{
    const uint64_t limit = output_size_limit();
    const uint32_t wanted = annex_room_for(FILE_LOAD(header->used));
    const uint32_t room = wanted < limit ? wanted : (uint32_t)limit;
    if (room <= FILE_LOAD(header->room))
        return;
    /* A file system without holes would write it all out. */
    struct stat status = {0};
    if (FILE_LOAD(header->room) == 0 && room > HOLE_TEST_BYTES &&
        !(lengthen(descriptor, HOLE_TEST_BYTES) && read_status(descriptor, &status) &&
          status.st_blocks * BLOCK_BYTES < status.st_size))
        return;
    if (lengthen(descriptor, room))
        FILE_PUBLISH(header->room, room);
}

static bool adopt(long descriptor, uint32_t user)
{
    struct stat status = {0};
    if (!read_status(descriptor, &status) || status.st_size < (off_t)sizeof *annex)
        return false;
    const long address = disk_map(descriptor, 0, sizeof *annex);
    if (address < 0)
        return false;
    struct annex_header *const header = (struct annex_header *)address;
    if (FILE_LOAD(header->magic) == 0) {
        FILE_STORE(header->version, ANNEX_VERSION);
        FILE_PUBLISH(header->magic, ANNEX_MAGIC);
    }
    /* What is left of an earlier run must not pass for a part of this one, which may end it. */
    const bool is_anothers = own_run != 0 && header->keeper != 0 && header->made_unix_ns != own_run;
    if (FILE_LOAD(header->magic) != ANNEX_MAGIC || FILE_LOAD(header->version) != ANNEX_VERSION ||
        is_anothers) {
        disk_unmap((uintptr_t)address, sizeof *annex);
        return false;
    }
    static const struct flock in_use = {.l_type = F_RDLCK, .l_len = 1};
    RAW_SYSCALL(SYS_fcntl, descriptor, F_OFD_SETLK, &in_use);
    make_room(descriptor, header);
    identity = (struct file_identity){status.st_dev, status.st_ino, true};
    owner = user;
    /* An earlier one stays mapped, since other threads read it without a lock. */
    FILE_PUBLISH(annex, header);
    return true;
}

static long open_path(uint32_t user, int flags)
{
    return RAW_SYSCALL(SYS_openat, AT_FDCWD, path_for(user),
                       O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC | flags, 0600);
}

bool annex_open_in_directory(void)
{
    const uint32_t user = (uint32_t)RAW_SYSCALL(SYS_geteuid);
    long descriptor = open_path(user, O_CREAT);
    if (descriptor == -ENOENT && disk_make_directory() == 0)
        descriptor = open_path(user, O_CREAT);
    if (descriptor < 0)
        return false;
    /* In a shared directory, somebody else may have put it there. */
    struct stat status = {0};
    const bool own = read_status(descriptor, &status) && S_ISREG(status.st_mode) &&
                     status.st_uid == user && status.st_nlink == 1;
    const bool whole = own && (status.st_size >= (off_t)sizeof *annex ||
                               disk_reserve(descriptor, 0, sizeof *annex) == 0);
    if (own && !whole)
        RAW_SYSCALL(SYS_unlinkat, AT_FDCWD, path_for(user), 0);
    const bool adopted = whole && adopt(descriptor, user);
    RAW_SYSCALL(SYS_close, descriptor);
    return adopted;
}

static bool adopt_and_close(long descriptor, struct file_identity wanted, uint32_t user)
{
    if (descriptor < 0)
        return false;
    const bool adopted = output_is_still((int)descriptor, wanted) && adopt(descriptor, user);
    RAW_SYSCALL(SYS_close, descriptor);
    return adopted;
}

static bool adopt_the_runs(const uint64_t pass[ANNEX_PASS_NUMBERS])
{
    const struct file_identity wanted = {pass[ANNEX_PASS_DEVICE], pass[ANNEX_PASS_INODE], true};
    const int descriptor = (int)pass[ANNEX_PASS_DESCRIPTOR];
    const uint32_t user = (uint32_t)pass[ANNEX_PASS_USER];
    own_run = pass[ANNEX_PASS_MADE];
    if (output_is_still(descriptor, wanted)) {
        inherited_descriptor = descriptor;
        return adopt(descriptor, user);
    }
    return adopt_and_close(open_path(user, 0), wanted, user) ||
           adopt_and_close(annex_pass_present(pass), wanted, user);
}

void annex_start(const char *setting)
{
    uint64_t pass[ANNEX_PASS_NUMBERS];
    if (!annex_pass_read(setting, pass) || !adopt_the_runs(pass))
        annex_open_in_directory();
}

bool annex_is_watched(void)
{
    return annex && (FILE_LOAD(annex->watcher) & FUTEX_TID_MASK) != 0;
}

bool annex_is_in_directory(void)
{
    return output_is_same(output_identify_path(path_for(owner)), identity);
}

uint32_t annex_user(void)
{
    return owner;
}

/* Maps without a descriptor. A copy of the header's mapping grows, and sheds its front, until it
 * lies on the place. */
static long walk_to(uint32_t place, uint32_t bytes)
{
    const uint32_t page = process_page_bytes();
    long window = RAW_SYSCALL(SYS_mremap, annex, 0, page, MREMAP_MAYMOVE);
    for (uint32_t at = 0; window >= 0;) {
        const uint32_t stride = place - at < STRIDE_BYTES ? place - at : STRIDE_BYTES;
        const long grown =
            RAW_SYSCALL(SYS_mremap, window, page, stride ? stride + page : bytes, MREMAP_MAYMOVE);
        if (grown < 0)
            RAW_SYSCALL(SYS_munmap, window, page);
        if (grown < 0 || stride == 0)
            return grown;
        RAW_SYSCALL(SYS_munmap, grown, stride);
        window = grown + stride;
        at += stride;
    }
    return window;
}

/* A store by the kernel takes the block, or fails with EFAULT where ours would raise SIGBUS. */
static bool take_blocks(long address, uint32_t bytes)
{
    for (uint32_t at = 0; at < bytes; at += process_page_bytes()) {
        uint64_t *const word = (uint64_t *)(address + at);
        if (RAW_SYSCALL(SYS_rt_sigprocmask, SIG_BLOCK, NULL, word, sizeof *word) != 0)
            return false;
        *word = 0;
    }
    return true;
}

static uint64_t whole_pages(uint64_t bytes)
{
    return (bytes + process_page_bytes() - 1) & -(uint64_t)process_page_bytes();
}

struct annex_piece *annex_take(uint32_t bytes, uint32_t *place)
{
    if (!annex)
        return NULL;
    const uint32_t span = (uint32_t)whole_pages(sizeof(struct annex_piece) + bytes);
    uint32_t used = FILE_LOAD(annex->used);
    do {
        const uint64_t start = whole_pages(used > sizeof *annex ? used : sizeof *annex);
        if (start + span > FILE_LOAD(annex->room))
            return NULL;
        *place = (uint32_t)start;
    } while (!__atomic_compare_exchange_n(&annex->used, &used, *place + span, true,
                                          __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    /* Valgrind and emulators do not let a mapping be copied. */
    const long address = !thread_is_in_sandbox() && output_is_still(inherited_descriptor, identity)
                             ? disk_map(inherited_descriptor, *place, span)
                             : walk_to(*place, span);
    if (address >= 0 && take_blocks(address, span))
        return (struct annex_piece *)address;
    if (address >= 0)
        disk_unmap((uintptr_t)address, span);
    /* It is still zeros, so it can be given back, unless somebody has taken the next. */
    uint32_t end = *place + span;
    __atomic_compare_exchange_n(&annex->used, &end, used, false, __ATOMIC_RELAXED,
                                __ATOMIC_RELAXED);
    return NULL;
}
