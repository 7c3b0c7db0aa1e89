#include "tools/report/load/annex.h"

#include "preload/formats/profile.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DIGITS "0123456789"

/* What follows the name of an annex at the start of `name`, or null. */
static const char *after_annex_name(const char *name)
{
    if (strncmp(name, ANNEX_PREFIX, strlen(ANNEX_PREFIX)) != 0)
        return NULL;
    const char *const user = name + strlen(ANNEX_PREFIX);
    return strspn(user, DIGITS) > 0 ? user + strspn(user, DIGITS) : NULL;
}

path_list annex_find(struct arena *arena, const char *directory)
{
    path_list paths = {0};
    DIR *const listing = opendir(directory);
    for (const struct dirent *entry = NULL; listing && (entry = readdir(listing));) {
        const char *const rest = after_annex_name(entry->d_name);
        if (rest && *rest == '\0')
            LIST_APPEND(arena, paths, arena_printf(arena, "%s/%s", directory, entry->d_name));
    }
    if (listing)
        closedir(listing);
    return paths;
}

const char *annex_path(struct arena *arena, const char *directory, uint32_t user)
{
    return arena_printf(arena, "%s/" ANNEX_PREFIX "%u", directory, user);
}

const char *annex_open(struct annex *annex, const char *path, struct arena *arena)
{
    struct annex_header *const header = &annex->header;
    *annex = (struct annex){.path = path, .file = open_regular(path)};
    const ssize_t got = annex->file >= 0 && fstat(annex->file, &annex->status) == 0
                            ? pread(annex->file, header, sizeof *header, 0)
                            : -1;
    if (got < 0)
        return arena_printf(arena, "cannot be read: %s", open_error(errno));
    /* One that is just being made is all zeros, and says nothing. */
    if (header->magic == 0 && header->notes == 0 && header->used == 0)
        return NULL;
    if (header->magic == ANNEX_MAGIC && header->version > ANNEX_VERSION)
        return arena_printf(arena, "has format version %u, newer than this lockshim's %d: upgrade",
                            header->version, ANNEX_VERSION);
    if (header->magic != ANNEX_MAGIC)
        return "is corrupt";
    return got != sizeof *header || annex->status.st_size < header->used ? "is truncated" : NULL;
}

void annex_close(const struct annex *annex)
{
    if (annex->file >= 0)
        close(annex->file);
}

bool annex_is_in_use(const struct annex *annex)
{
    struct flock lock = {.l_type = F_WRLCK, .l_len = 1};
    return fcntl(annex->file, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

bool annex_read_piece(int file, uint32_t place, struct annex_piece *piece)
{
    return place >= sizeof(struct annex_header) && place < ANNEX_MAX_BYTES &&
           pread(file, piece, sizeof *piece, place) == sizeof *piece &&
           piece->magic == ANNEX_PIECE_MAGIC && piece->offset <= PROFILE_MAX_BYTES &&
           piece->bytes <= PROFILE_MAX_BYTES - piece->offset;
}

/* 0 if no profile starts there. */
static uint64_t beginning_of(int file, off_t place)
{
    struct profile_header header;
    const bool is_profile = pread(file, &header, sizeof header, place) == sizeof header &&
                            memcmp(header.magic, PROFILE_MAGIC, sizeof header.magic) == 0;
    return is_profile ? header.began_unix_ns : 0;
}

uint64_t annex_valid_since(const struct annex *annex, const path_list *files)
{
    const struct annex_header *const header = &annex->header;
    if (header->keeper != 0 || (header->used == 0 && header->notes == 0))
        return 0;
    uint64_t oldest = 0;
    for (size_t i = 0; i < files->count; i++) {
        const int file = open_regular(files->items[i]);
        if (file < 0)
            continue;
        const uint64_t began = beginning_of(file, 0);
        close(file);
        if (began != 0 && (oldest == 0 || began < oldest))
            oldest = began;
    }
    return oldest;
}

void annex_list_residents(const struct annex *annex, uint64_t since_unix_ns, struct arena *arena,
                          path_list *names)
{
    const uint64_t end = annex->header.used;
    for (uint64_t place = sizeof annex->header;
         place < end && (off_t)place < annex->status.st_size;) {
        /* A process that was killed as it took a piece, or found the disk full, leaves a gap. */
        struct annex_piece piece;
        if (!annex_read_piece(annex->file, (uint32_t)place, &piece))
            piece = (struct annex_piece){0};
        const uint64_t began = piece.bytes != 0 && piece.offset == 0
                                   ? beginning_of(annex->file, (off_t)(place + sizeof piece))
                                   : 0;
        if (began != 0 && began >= since_unix_ns)
            LIST_APPEND(arena, *names, annex_name_resident(arena, annex->path, (uint32_t)place));
        place += (sizeof piece + piece.bytes + ANNEX_GRAIN - 1) / ANNEX_GRAIN * ANNEX_GRAIN;
    }
}

const char *annex_name_resident(struct arena *arena, const char *path, uint32_t place)
{
    return arena_printf(arena, "%s@%u", path, place);
}

const char *annex_of_resident(struct arena *arena, const char *name, uint32_t *place)
{
    const char *const rest = after_annex_name(basename(name));
    if (!rest || *rest != '@')
        return NULL;
    *place = (uint32_t)strtoul(rest + 1, NULL, 10);
    return arena_copy(arena, name, (size_t)(rest - name));
}
