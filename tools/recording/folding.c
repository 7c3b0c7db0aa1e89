#include "tools/recording/folding.h"

#include "tools/report/load/annex.h"
#include "tools/report/load/runs.h"
#include "tools/report/load/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Returns its path, or null. It is given its real name only once it is whole. */
static const char *write_aside(struct arena *arena, const char *run, const void *bytes, size_t size)
{
    char *const path = arena_printf(arena, "%s/.folding-XXXXXX", run);
    const int file = mkostemp(path, O_CLOEXEC);
    if (file < 0)
        return NULL;
    const bool written = write(file, bytes, size) == (ssize_t)size;
    if (close(file) == 0 && written)
        return path;
    unlink(path);
    return NULL;
}

static bool move(const char *from, const char *to)
{
    if (!from)
        return false;
    const bool moved = rename(from, to) == 0;
    if (!moved)
        unlink(from);
    return moved;
}

static const char *free_name(struct arena *arena, const char *run, uint32_t pid)
{
    for (unsigned serial = 0;; serial++) {
        const char *const path = arena_printf(arena, "%s/%u-%u" PROFILE_SUFFIX, run, pid, serial);
        if (access(path, F_OK) != 0)
            return path;
    }
}

static bool fold_profile(const struct keeper *keeper, const char *run, struct source *source)
{
    struct arena *const arena = &source->arena;
    struct profile_header *const whole = arena_take(arena, 1, source->size + sizeof *whole);
    if (source_read(source, whole, source->size, 0) != (ssize_t)source->size)
        return false;
    whole->annex_piece = whole->annex_user = 0;
    const char *const path = source->resident_at ? free_name(arena, run, whole->pid) : source->path;
    static const uint32_t no_magic;
    /* If a later one fails, this one must not be read twice. */
    return move(write_aside(arena, run, whole, source->size), path) &&
           (!source->resident_at ||
            pwrite(keeper->file, &no_magic, sizeof no_magic, source->resident_at) > 0);
}

static bool fold_profiles(const struct keeper *keeper, struct arena *arena, const char *run)
{
    const path_list names = run_profiles(arena, run);
    bool folded = true;
    for (size_t i = 0; i < names.count && folded; i++) {
        struct source source;
        folded = source_open(&source, names.items[i]);
        if (folded && source_is_profile(&source) &&
            (source.resident_at || source.header.annex_piece))
            folded = fold_profile(keeper, run, &source);
        source_close(&source);
    }
    return folded;
}

void fold_annex(const struct keeper *keeper, const char *run)
{
    struct arena arena = {0};
    struct annex annex;
    struct annex_header *const notes = &annex.header;
    if (!annex_open(&annex, keeper->path, &arena) &&
        (notes->used == 0 || fold_profiles(keeper, &arena, run))) {
        bool any = notes->unlisted != 0 || notes->lost_findings != 0;
        for (size_t i = 0; i < ANNEX_ABSENCES; i++)
            any |= annex_kind(notes->absences[i].state) >= ANNEX_EXECUTED;
        notes->used = notes->room = notes->watcher = 0;
        /* Not truncated: a program that comes late may have mapped it after all. */
        if (any)
            move(write_aside(&arena, run, notes, sizeof *notes), keeper->path);
        else
            unlink(keeper->path);
    }
    annex_close(&annex);
    arena_free(&arena);
}
