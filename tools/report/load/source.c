#include "tools/report/load/source.h"

#include "tools/report/load/annex.h"

#include <errno.h>
#include <unistd.h>

enum {
    MOST_PARTS = PROFILE_MAX_SECTIONS * PROFILE_MAX_EXTENTS
};

static void add_part(struct source *source, struct source_part part)
{
    LIST_APPEND(&source->arena, source->parts, part);
    source->size = (size_t)part.offset + part.bytes;
}

static void add_pieces(struct source *source, int annex, uint32_t place)
{
    struct annex_piece piece;
    while (source->parts.count < MOST_PARTS && annex_read_piece(annex, place, &piece) &&
           piece.offset <= source->size &&
           (place == source->resident_at || piece.began_ns == source->header.began_ns)) {
        /* A file that failed to grow may be longer than what was stored in it. */
        struct source_part *const last =
            source->parts.count ? &source->parts.items[source->parts.count - 1] : NULL;
        if (last && piece.offset <= last->offset)
            return;
        if (last)
            last->bytes = piece.offset - last->offset;
        add_part(source, (struct source_part){annex, place + (uint32_t)sizeof piece, piece.offset,
                                              piece.bytes});
        place = piece.next;
    }
}

bool source_open(struct source *source, const char *name)
{
    *source = (struct source){.annex = -1};
    const char *const annex = annex_of_resident(&source->arena, name, &source->resident_at);
    source->path = annex ? annex : name;
    source->file = open_regular(source->path);
    if (source->file < 0)
        return false;
    /* The header comes first, so that a growing profile is never shorter than its header says. */
    const off_t start = annex ? (off_t)(source->resident_at + sizeof(struct annex_piece)) : 0;
    const ssize_t got = pread(source->file, &source->header, sizeof source->header, start);
    struct stat status;
    if (got < 0 || fstat(source->file, &status) != 0)
        return false;
    source->header_bytes = (size_t)got;
    if (annex) {
        add_pieces(source, source->file, source->resident_at);
        return true;
    }
    const off_t size = status.st_size < PROFILE_MAX_BYTES ? status.st_size : PROFILE_MAX_BYTES;
    add_part(source, (struct source_part){source->file, 0, 0, (uint32_t)size});
    if (source_is_profile(source) && source->header.annex_piece != 0) {
        const char *const directory = directory_of(&source->arena, name);
        source->annex =
            open_regular(annex_path(&source->arena, directory, source->header.annex_user));
        add_pieces(source, source->annex, source->header.annex_piece);
    }
    return true;
}

void source_close(struct source *source)
{
    if (source->file >= 0)
        close(source->file);
    if (source->annex >= 0)
        close(source->annex);
    arena_free(&source->arena);
}

ssize_t source_read(const struct source *source, void *bytes, size_t count, size_t offset)
{
    size_t done = 0;
    for (size_t i = 0; i < source->parts.count; i++) {
        const struct source_part *const part = &source->parts.items[i];
        for (size_t within = offset + done - part->offset; done < count && within < part->bytes;) {
            const size_t left = part->bytes - within;
            const ssize_t got =
                pread(part->file, (char *)bytes + done, count - done < left ? count - done : left,
                      (off_t)(part->place + within));
            if (got <= 0)
                return got < 0 ? got : (ssize_t)done;
            done += (size_t)got;
            within += (size_t)got;
        }
    }
    return (ssize_t)done;
}
