#include "tools/outside/sampling/library_view.h"

#include "tools/report/load/live.h"

#include <stdlib.h>
#include <string.h>

enum {
    RECORDS_AT_ONCE = 256
};

static bool open_profile(struct source *source, const char *name)
{
    if (source_open(source, name) && source_is_profile(source))
        return true;
    source_close(source);
    return false;
}

enum library_search library_view_find(struct library_view *view, uint32_t pid, uint32_t own_pid)
{
    struct arena scratch = {0};
    enum library_search result = LIBRARY_NOT_FOUND;
    const char *const name = profile_of_process(&scratch, pid);
    struct source source;
    if (name && open_profile(&source, name)) {
        /* A child has its parent's until it has something to record. */
        if (source.header.pid == own_pid && view->began_ns == 0) {
            view->name = allocated(strdup(name));
            view->began_ns = source.header.began_ns;
        }
        if (source.header.pid == own_pid)
            result = source.header.began_ns == view->began_ns ? LIBRARY_FOUND : LIBRARY_REPLACED;
        source_close(&source);
    }
    arena_free(&scratch);
    library_view_refresh(view);
    return result;
}

/* If the file has been removed, what is open stays in use. */
static void reopen(struct library_view *view)
{
    struct source source;
    if (!open_profile(&source, view->name))
        return;
    if (source.header.began_ns != view->began_ns) {
        source_close(&source);
        return;
    }
    library_view_rest(view);
    view->source = source;
    view->is_open = true;
}

void library_view_refresh(struct library_view *view)
{
    if (view->name && !view->is_open)
        reopen(view);
    struct {
        struct profile_header header;
        struct profile_section sections[PROFILE_MAX_SECTIONS];
    } start;
    view->threads = (struct profile_section){0};
    if (!view->is_open || source_read(&view->source, &start, sizeof start, 0) != sizeof start)
        return;
    if (start.header.file_bytes > view->source.size)
        reopen(view);
    view->is_paused = start.header.paused_ns < 0;
    if (start.header.sections_offset != sizeof start.header ||
        start.header.section_bytes != sizeof *start.sections)
        return;
    for (size_t i = 0; i < PROFILE_MAX_SECTIONS && i < start.header.section_count; i++)
        if (start.sections[i].type == PROFILE_THREADS &&
            start.sections[i].record_bytes == sizeof(struct profile_thread))
            view->threads = start.sections[i];
}

void library_view_rest(struct library_view *view)
{
    if (view->is_open)
        source_close(&view->source);
    view->is_open = false;
}

void library_view_end(struct library_view *view)
{
    library_view_rest(view);
    free(view->name);
    *view = (struct library_view){0};
}

/* Returns how many it read: no more than are in the extent of the first. */
static size_t read_records(const struct library_view *view, uint32_t first,
                           struct profile_thread *records, size_t most)
{
    const struct profile_section *const section = &view->threads;
    const uint64_t offset = profile_record_offset(section, first);
    if (!offset || !view->is_open)
        return 0;
    const unsigned extent = profile_extent_of(section->first_extent_records, first - 1);
    const uint64_t extent_end = profile_extent_start(section->first_extent_records, extent + 1);
    const uint64_t left = (extent_end < section->count ? extent_end : section->count) - first + 1;
    const ssize_t got =
        source_read(&view->source, records, (left < most ? left : most) * sizeof *records, offset);
    return got > 0 ? (size_t)got / sizeof *records : 0;
}

uint32_t library_view_record_of(struct library_view *view, uint32_t own_tid)
{
    library_view_refresh(view);
    struct profile_thread records[RECORDS_AT_ONCE];
    uint32_t found = 0;
    uint32_t id = 1;
    for (size_t count = 0; (count = read_records(view, id, records, COUNT_OF(records))) > 0;)
        for (size_t i = 0; i < count; i++, id++) {
            if (!records[i].ready || records[i].tid != own_tid)
                continue;
            /* Another may be that of an earlier thread with the same id. */
            if (records[i].wait.state == PROFILE_WAIT_RUNNING)
                return id;
            found = id;
        }
    return found;
}

struct profile_wait library_view_wait(const struct library_view *view, uint32_t record,
                                      uint32_t own_tid)
{
    struct profile_thread thread;
    return read_records(view, record, &thread, 1) && thread.tid == own_tid
               ? thread.wait
               : (struct profile_wait){0};
}
