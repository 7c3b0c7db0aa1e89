#include "preload/observers/profile/storage.h"

#include "compat/syscall.h"
#include "compat/thread.h"
#include "preload/observers/profile/absences.h"
#include "preload/observers/profile/annex.h"
#include "preload/observers/profile/disk.h"
#include "preload/observers/profile/file.h"
#include "preload/support/output.h"
#include "preload/support/warn.h"

#include <errno.h>
#include <fcntl.h>

struct mapping {
    uintptr_t address;
    uint32_t bytes;
};

static struct mapping mappings[PROFILE_MAX_SECTIONS * PROFILE_MAX_EXTENTS];
static uint32_t mapping_count;
static long file_error; /* why it could not be made or enlarged */
static bool has_warned;
static struct annex_piece *last_piece;
static struct file_identity first_root;

void storage_start(const char *directory)
{
    disk_set_directory(directory);
    first_root = output_identify_path("/");
    annex_start(directory);
    absences_arrive();
}

static char *keep(long address, uint32_t bytes)
{
    mappings[mapping_count] = (struct mapping){(uintptr_t)address, bytes};
    /* Release: a fork in another thread finds no half-written entry. */
    FILE_PUBLISH(mapping_count, mapping_count + 1);
    return (char *)address;
}

static void forget_parents(void)
{
    for (; mapping_count > 0; mapping_count--)
        disk_unmap(mappings[mapping_count - 1].address, mappings[mapping_count - 1].bytes);
    last_piece = NULL;
    has_warned = false;
    disk_forget();
}

/* After chroot or in another mount namespace the path leads somewhere that no reader will look. */
static bool directory_is_in_reach(void)
{
    if (!annex || annex_is_in_directory())
        return true;
    /* Or somebody has cleared away the recording, and expects a new one. */
    return !annex_is_watched() && disk_was_removed() &&
           output_is_same(output_identify_path("/"), first_root) && annex_open_in_directory();
}

/* Only a filter of system calls refuses this. */
static bool is_in_sandbox(void)
{
    const long root = RAW_SYSCALL(SYS_openat, AT_FDCWD, "/", O_PATH | O_CLOEXEC);
    if (root >= 0)
        RAW_SYSCALL(SYS_close, root);
    return root < 0 && root != -EMFILE && root != -ENFILE;
}

/* `header` is null for a profile's first piece. */
static char *add_piece(struct profile_header *header, uint32_t offset, uint32_t bytes)
{
    uint32_t place = 0;
    struct annex_piece *const piece = annex_take(bytes, &place);
    if (!piece)
        return NULL;
    piece->offset = offset;
    piece->bytes = bytes;
    piece->began_ns = header ? header->began_ns : 0;
    FILE_PUBLISH(piece->magic, ANNEX_PIECE_MAGIC);
    if (last_piece) {
        FILE_PUBLISH(last_piece->next, place);
    } else if (header) {
        header->annex_user = annex_user();
        FILE_PUBLISH(header->annex_piece, place);
    }
    last_piece = piece;
    return keep((long)(piece + 1), bytes);
}

struct profile_header *storage_create(uint32_t bytes)
{
    const bool in_reach = directory_is_in_reach();
    forget_parents();
    const long result = in_reach ? disk_create(bytes) : -ENOENT;
    if (result >= 0)
        return (struct profile_header *)keep(result, bytes);
    file_error = result;

    if (annex && is_in_sandbox())
        thread_note_sandbox();
    char *const in_annex = add_piece(NULL, 0, bytes);
    if (!in_annex) {
        absences_note_refusal((int)-result);
        warn_about_file("cannot write a profile in", disk_directory(), (int)-result,
                        "this process is not profiled");
    }
    return (struct profile_header *)in_annex;
}

char *storage_grow(struct profile_header *header, uint32_t offset, uint32_t bytes)
{
    /* Pieces follow the whole of the file, so it does not grow again once there is one. */
    const long result = last_piece ? file_error : disk_grow(offset, bytes);
    if (result >= 0)
        return keep(result, bytes);
    file_error = result;
    char *const in_annex = add_piece(header, offset, bytes);
    if (!in_annex && !has_warned)
        warn_about_file("cannot enlarge the profile in", disk_directory(), (int)-result,
                        "totals go on, but new locks and stacks may go unnamed");
    has_warned |= !in_annex;
    return in_annex;
}
