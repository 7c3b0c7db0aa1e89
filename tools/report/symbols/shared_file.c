/* Left to itself, libdw would take any file at the recorded path, even one from another build. */
#include "tools/report/symbols/shared_file.h"

#include "tools/report/symbols/debug_file.h"
#include "tools/report/symbols/fetch.h"
#include "tools/report/symbols/sections.h"

#include <elfutils/libdwelf.h>

/* With a null file, libdw gets an empty one, which keeps it from searching. */
static void attach(struct binary *binary, Elf *file)
{
    static uint8_t no_frames[4];
    const struct section sections[] = {
        {".debug_frame", {no_frames, sizeof no_frames}}, /* libdw refuses strings alone */
        {".debug_info", section_of_kind(file, "info")},
        {".debug_abbrev", section_of_kind(file, "abbrev")},
        {".debug_str", section_of_kind(file, "str")},
    };
    Dwarf *joined = sections_join(dwarf_getelf(binary->dwarf), sections, COUNT_OF(sections));
    LIST_APPEND(binary->arena, binary->joined, joined);
    dwarf_setalt(binary->dwarf, joined);
}

static Elf *find(struct binary *binary, const char *recorded, struct build_id id)
{
    struct arena scratch = {0};
    candidate_list paths = {0};
    debug_file_list_by_id(&scratch, binary, id, &paths);
    debug_file_list_moved(&scratch, binary, recorded, &paths);
    Elf *found = NULL;
    const char *refused = recorded;
    const char *reason = "(the shared file of dwz) is missing or unreadable: install it, or put it "
                         "under --debug-dir";
    for (size_t i = 0; i <= paths.count && !found; i++) {
        const char *path = i < paths.count ? paths.items[i] : fetch_debug_file(&scratch, id);
        Elf *file = path ? binary_companion(binary, path) : NULL;
        if (!file)
            continue;
        refused = path;
        reason = same_build(id, build_id_of(file))
                     ? sections_compression_problem(file)
                     : "(the shared file of dwz) is from another build: put the right one in its "
                       "place or under --debug-dir";
        found = reason ? NULL : file;
    }
    if (!found)
        binary_lacks(binary, refused, reason);
    arena_free(&scratch);
    return found;
}

bool shared_file_attach(struct binary *binary)
{
    const char *recorded = NULL;
    const void *id = NULL;
    const ssize_t id_size = dwelf_dwarf_gnu_debugaltlink(binary->dwarf, &recorded, &id);
    Elf *file = NULL;
    if (id_size > 0)
        file = find(binary, recorded, (struct build_id){id, (size_t)id_size});
    else if (section_next(dwarf_getelf(binary->dwarf), NULL, "sup"))
        binary_lacks(binary, binary->debug_path,
                     "has a shared file in DWARF 5's form, which lockshim cannot read: run dwz "
                     "without --dwarf-5");
    else
        return true;
    attach(binary, file);
    return file != NULL;
}
