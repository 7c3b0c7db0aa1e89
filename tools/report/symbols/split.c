/* libdw cannot be told where a .dwo file is, and would block on a FIFO in its place. So the file is
 * found here, and given to libdw together with its share of the skeleton's sections. */
#include "tools/report/symbols/split.h"

#include "compat/names.h"
#include "tools/report/symbols/debug_file.h"
#include "tools/report/symbols/package.h"

#include <dwarf.h>

struct search {
    struct binary *binary;
    Dwarf_Die *skeleton;
    uint64_t id;
    struct split_unit unit;
    const char *refused; /* the first file that was there and of no use */
    const char *reason;
};

/* DWARF 5 gave new numbers to the attributes of GNU's extension. */
static Dwarf_Attribute *either(Dwarf_Die *die, unsigned standard, unsigned gnu,
                               Dwarf_Attribute *attribute)
{
    return dwarf_attr(die, standard, attribute) ? attribute : dwarf_attr(die, gnu, attribute);
}

static uint64_t number_or_zero(Dwarf_Attribute *attribute)
{
    Dwarf_Word number = 0;
    return dwarf_formudata(attribute, &number) == 0 ? number : 0;
}

bool is_skeleton(Dwarf_Die *unit)
{
    return dwarf_hasattr(unit, DW_AT_dwo_name) || dwarf_hasattr(unit, DW_AT_GNU_dwo_name);
}

static uint64_t id_of(Dwarf_Die *unit)
{
    uint64_t id = 0;
    dwarf_cu_info(unit->cu, NULL, NULL, NULL, NULL, &id, NULL, NULL);
    return id;
}

static bool find_unit(Dwarf *dwarf, uint64_t id, Dwarf_Die *die)
{
    Dwarf_CU *cursor = NULL;
    while (dwarf_get_units(dwarf, cursor, &cursor, NULL, NULL, die, NULL) == 0)
        if (dwarf_tag(die) == DW_TAG_compile_unit && id_of(die) == id)
            return true;
    return false;
}

static bool join(struct search *search, Elf *file, const struct split_sections *own)
{
    struct split_unit *unit = &search->unit;
    Elf *main = dwarf_getelf(search->binary->dwarf);
    Dwarf_Attribute attribute;
    const uint64_t addresses =
        number_or_zero(either(search->skeleton, DW_AT_addr_base, DW_AT_GNU_addr_base, &attribute));
    const uint64_t ranges = number_or_zero(
        either(search->skeleton, DW_AT_rnglists_base, DW_AT_GNU_ranges_base, &attribute));
    /* Before version 11, gcc left DWARF 5's lists with the skeleton. */
    const uint64_t header_bytes = unit->offset_size == 8 ? 20 : 12;
    unit->range_lists =
        own->range_lists.size ? own->range_lists : section_of_kind(main, "rnglists");
    unit->range_table = own->range_lists.size ? header_bytes : ranges;

    const struct section sections[] = {
        {".debug_info.dwo", own->info},
        {".debug_abbrev.dwo", own->abbreviations},
        {".debug_str.dwo", own->strings},
        {".debug_str_offsets.dwo", own->string_offsets},
        {".debug_rnglists.dwo", unit->range_lists},
        {".debug_ranges.dwo", bytes_from(section_of_kind(main, "ranges"), ranges)},
        {".debug_addr.dwo", bytes_from(section_of_kind(main, "addr"), addresses)},
    };
    Dwarf *joined = sections_join(file, sections, COUNT_OF(sections));
    if (!find_unit(joined, search->id, &unit->die)) {
        sections_end(joined);
        return false;
    }
    LIST_APPEND(search->binary->arena, search->binary->joined, joined);
    return true;
}

static bool take_unit(struct search *search, Elf *file)
{
    struct split_sections sections = {
        .info = section_of_kind(file, "info.dwo"),
        .abbreviations = section_of_kind(file, "abbrev.dwo"),
        .strings = section_of_kind(file, "str.dwo"),
        .string_offsets = section_of_kind(file, "str_offsets.dwo"),
        .range_lists = section_of_kind(file, "rnglists.dwo"),
    };
    if (section_next(file, NULL, "cu_index"))
        return package_select(file, search->id, &sections) && join(search, file, &sections);
    /* With -fdebug-types-section, each type has a section of this name too. */
    for (Elf_Scn *info = NULL; (info = section_next(file, info, "info.dwo"));) {
        sections.info = section_bytes(info);
        if (join(search, file, &sections))
            return true;
    }
    return false;
}

static const char *why_not_in(Elf *file)
{
    return section_next(file, NULL, "cu_index") ? "is incomplete or from another build: pack it "
                                                  "again (binutils' dwp needs -gdwarf-4)"
                                                : "is damaged or from another build: put the right "
                                                  "one in its place or under --debug-dir";
}

static bool try_files(struct search *search, const candidate_list *paths)
{
    for (size_t i = 0; i < paths->count; i++) {
        Elf *file = binary_companion(search->binary, paths->items[i]);
        if (!file)
            continue;
        const char *problem = sections_compression_problem(file);
        if (!problem && take_unit(search, file))
            return true;
        if (!search->refused) {
            search->refused = paths->items[i];
            search->reason = problem ? problem : why_not_in(file);
        }
    }
    return false;
}

static const char *recorded_path(struct arena *arena, Dwarf_Die *skeleton)
{
    Dwarf_Attribute attribute;
    const char *directory = dwarf_formstring(dwarf_attr(skeleton, DW_AT_comp_dir, &attribute));
    const char *name =
        dwarf_formstring(either(skeleton, DW_AT_dwo_name, DW_AT_GNU_dwo_name, &attribute));
    if (!name)
        return "a .dwo file";
    return name[0] == '/' || !directory ? name : arena_printf(arena, "%s/%s", directory, name);
}

struct split_unit *split_unit_open(struct binary *binary, Dwarf_Die *skeleton)
{
    struct search search = {.binary = binary, .skeleton = skeleton, .id = id_of(skeleton)};
    dwarf_cu_info(skeleton->cu, &search.unit.version, NULL, NULL, NULL, NULL, NULL,
                  &search.unit.offset_size);
    dwarf_lowpc(skeleton, &search.unit.base_address);

    struct arena scratch = {0};
    const char *path = recorded_path(&scratch, skeleton);
    candidate_list paths = {0};
    debug_file_list_packages(&scratch, binary, &paths);
    debug_file_list_moved(&scratch, binary, path, &paths);
    const bool found = try_files(&search, &paths);
    if (!found && search.refused)
        binary_lacks(binary, search.refused, search.reason);
    else if (!found)
        binary_lacks(binary, path,
                     arena_printf(&scratch,
                                  "(from -gsplit-dwarf) is missing or unreadable: put it or %s.dwp "
                                  "beside the binary or under --debug-dir",
                                  file_name_of(binary->path)));
    arena_free(&scratch);
    return found ? arena_copy(binary->arena, &search.unit, sizeof search.unit) : NULL;
}

/* 0 if the entry has none, which makes libdw look for a single range. */
static ptrdiff_t start_of_list(const struct split_unit *unit, Dwarf_Die *die)
{
    Dwarf_Attribute attribute;
    if (!dwarf_attr(die, DW_AT_ranges, &attribute))
        return 0;
    const uint64_t number = number_or_zero(&attribute);
    if (dwarf_whatform(&attribute) != DW_FORM_rnglistx)
        return (ptrdiff_t)number;
    const struct bytes table = bytes_from(unit->range_lists, unit->range_table);
    return (ptrdiff_t)(unit->range_table +
                       bytes_number(table, number * unit->offset_size, unit->offset_size));
}

ptrdiff_t split_ranges(const struct split_unit *unit, Dwarf_Die *die, ptrdiff_t at,
                       Dwarf_Addr *base, struct range *range)
{
    /* libdw takes the caller's base address, except when `at` is 0: then it takes 0. */
    if (at == 0 && unit->version >= 5) {
        at = start_of_list(unit, die);
        *base = unit->base_address;
    }
    const ptrdiff_t next = dwarf_ranges(die, at, base, &range->start, &range->end);
    /* DWARF 4's list may be at offset 0. But there, all ranges are relative to the base. */
    if (at == 0 && unit->version < 5 && *base == 0 && dwarf_hasattr(die, DW_AT_ranges)) {
        *base = unit->base_address;
        range->start += *base;
        range->end += *base;
    }
    return next;
}
