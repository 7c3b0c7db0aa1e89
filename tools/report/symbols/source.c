/* libdw's own look-ups need .debug_aranges, which clang leaves out, and walk a whole unit for each
 * address. So units and their functions are indexed here, once. */
#include "tools/report/symbols/source.h"

#include "tools/report/symbols/lines.h"
#include "tools/report/symbols/split.h"

#include <dwarf.h>

enum {
    MOST_NESTING = 128
};

struct unit {
    Dwarf_Die die;
    const struct split_unit *split; /* if `die` is a skeleton whose other half was found */
    range_list functions;           /* owned by Dwarf_Die */
    struct line_table lines;
    bool indexed;
};

static ptrdiff_t next_range(const struct unit *unit, Dwarf_Die *die, ptrdiff_t at, Dwarf_Addr *base,
                            struct range *range)
{
    return unit->split ? split_ranges(unit->split, die, at, base, range)
                       : dwarf_ranges(die, at, base, &range->start, &range->end);
}

static void add_ranges(struct arena *arena, const struct unit *unit, range_list *ranges,
                       Dwarf_Die *die, void *owner)
{
    Dwarf_Addr base = 0;
    struct range range = {.owner = owner};
    for (ptrdiff_t at = 0; (at = next_range(unit, die, at, &base, &range)) > 0;)
        if (range.start != 0) /* where the linker leaves the functions that it dropped */
            LIST_APPEND(arena, *ranges, range);
}

static void index_units(struct binary *binary)
{
    Dwarf_CU *cursor = NULL;
    Dwarf_Die die;
    while (dwarf_get_units(binary->dwarf, cursor, &cursor, NULL, NULL, &die, NULL) == 0) {
        struct unit *unit = arena_take(binary->arena, 1, sizeof *unit);
        unit->die = die;
        add_ranges(binary->arena, unit, &binary->units, &unit->die, unit);
    }
    ranges_sort(&binary->units);
    binary->units_indexed = true;
}

/* Functions hide at any depth: in namespaces, and as the lambdas of other functions. */
static void index_unit(struct binary *binary, struct unit *unit)
{
    struct arena *arena = binary->arena;
    if (is_skeleton(&unit->die))
        unit->split = split_unit_open(binary, &unit->die);
    Dwarf_Die root = unit->split ? unit->split->die : unit->die;
    Dwarf_Die path[MOST_NESTING];
    size_t depth = dwarf_child(&root, &path[0]) == 0;
    while (depth) {
        Dwarf_Die *die = &path[depth - 1];
        if (dwarf_tag(die) == DW_TAG_subprogram &&
            (dwarf_hasattr(die, DW_AT_low_pc) || dwarf_hasattr(die, DW_AT_ranges)))
            add_ranges(arena, unit, &unit->functions, die, arena_copy(arena, die, sizeof *die));
        if (depth < MOST_NESTING && dwarf_child(die, &path[depth]) == 0)
            depth++;
        else
            while (depth && dwarf_siblingof(&path[depth - 1], &path[depth - 1]) != 0)
                depth--;
    }
    ranges_sort(&unit->functions);
    unit->lines = line_table_of(&unit->die);
    unit->indexed = true;
}

static const char *function_name(Dwarf_Die *die)
{
    static const unsigned names[] = {DW_AT_linkage_name, DW_AT_MIPS_linkage_name, DW_AT_name};
    Dwarf_Attribute attribute;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (dwarf_attr_integrate(die, names[i], &attribute))
            return dwarf_formstring(&attribute);
    return NULL;
}

static void place_at_call(struct source_place *caller, const struct unit *unit, Dwarf_Die *inlined)
{
    Dwarf_Attribute attribute;
    Dwarf_Word number = 0;
    if (dwarf_formudata(dwarf_attr(inlined, DW_AT_call_line, &attribute), &number) == 0)
        caller->line = (unsigned)number;
    if (dwarf_formudata(dwarf_attr(inlined, DW_AT_call_file, &attribute), &number) == 0)
        caller->file = dwarf_filesrc(unit->lines.files, number, NULL, NULL);
}

static bool holds(const struct unit *unit, Dwarf_Die *die, uint64_t address)
{
    Dwarf_Addr base = 0;
    struct range range = {0};
    for (ptrdiff_t at = 0; (at = next_range(unit, die, at, &base, &range)) > 0;)
        if (range.start <= address && address < range.end)
            return true;
    return false;
}

/* Moves `scope` to its child that holds the address. */
static bool enter_scope(const struct unit *unit, Dwarf_Die *scope, uint64_t address)
{
    Dwarf_Die child;
    for (int end = dwarf_child(scope, &child); !end; end = dwarf_siblingof(&child, &child)) {
        if (holds(unit, &child, address)) {
            *scope = child;
            return true;
        }
    }
    return false;
}

size_t source_places(struct binary *binary, uint64_t address,
                     struct source_place places[static MOST_INLINED])
{
    size_t count = 1;
    places[0] = (struct source_place){0};
    if (binary->dwarf && !binary->units_indexed)
        index_units(binary);
    address -= binary->dwarf_bias;
    const struct range *range = ranges_find(&binary->units, address);
    if (!range)
        return count;
    struct unit *unit = range->owner;
    if (!unit->indexed)
        index_unit(binary, unit);

    range = ranges_find(&unit->functions, address);
    /* The line may be that of any inlined function, such as std::mutex::lock. */
    if (!range && !unit->split && is_skeleton(&unit->die))
        return count;
    if (range) {
        Dwarf_Die scope = *(const Dwarf_Die *)range->owner;
        places[0].function = binary->lacks_shared_file ? NULL : function_name(&scope);
        while (count < MOST_INLINED && enter_scope(unit, &scope, address)) {
            if (dwarf_tag(&scope) != DW_TAG_inlined_subroutine)
                continue;
            place_at_call(&places[count - 1], unit, &scope);
            if (binary->lacks_shared_file)
                return count;
            places[count++] = (struct source_place){.function = function_name(&scope)};
        }
    }
    Dwarf_Line *line = line_table_find(&unit->lines, address);
    int number = 0;
    if (line && dwarf_lineno(line, &number) == 0) {
        places[count - 1].file = dwarf_linesrc(line, NULL, NULL);
        places[count - 1].line = (unsigned)number;
    }
    return count;
}
