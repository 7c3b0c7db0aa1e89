/* Candidates are named just as the report names them and then compared, so the two cannot disagree.
 */
#include "tools/rules/places.h"

#include "compat/names.h"
#include "tools/report/describe.h"
#include "tools/report/symbols/code.h"
#include "tools/report/symbols/demangle.h"
#include "tools/report/symbols/lines.h"
#include "tools/report/symbols/source.h"
#include "tools/report/symbols/wrappers.h"
#include "tools/support/words.h"

#include <pthread.h>
#include <string.h>

struct wanted_call {
    struct place_search *search;
    enum place_kind kind;
    const char *frame;
    const char *function;
    const char *file; /* its last part, or a module's name */
    bool has_line;
};

static void add_place(struct place_search *search, enum place_kind kind, uint64_t start,
                      uint64_t end)
{
    const struct rule_place place = {kind, search->file_key, start, end};
    struct rule_place *const last =
        search->found.count ? &search->found.items[search->found.count - 1] : NULL;
    if (last && last->file == place.file && last->start <= start && start <= last->end)
        last->end = end > last->end ? end : last->end;
    else
        LIST_APPEND(search->arena, search->found, place);
}

static bool is_named(const struct symbol *symbol, const char *name)
{
    struct arena scratch = {0};
    const char *shown = variable_name(&scratch, symbol->name);
    const bool same = strcmp(shown, name) == 0 || strcmp(symbol->name, name) == 0;
    arena_free(&scratch);
    return same;
}

void find_variable(struct place_search *search, const char *name)
{
    struct span variable = {0};
    uint64_t offset = 0;
    const bool has_offset = rule_split_offset(span_until(name, '\0'), &variable, &offset);
    if (has_offset)
        name = arena_copy(search->arena, variable.bytes, variable.length);
    const range_list *symbols = &search->module->binary->symbols;
    for (size_t i = 0; i < symbols->count; i++) {
        const struct range *range = &symbols->items[i];
        const struct symbol *symbol = range->owner;
        const uint64_t size = range->end - range->start;
        if (symbol->is_function || size < sizeof(pthread_mutex_t) ||
            (has_offset && offset > size - sizeof(pthread_mutex_t)) || !is_named(symbol, name))
            continue;
        if (has_offset)
            add_place(search, PLACE_VARIABLE, range->start + offset, range->start + offset + 1);
        else
            add_place(search, PLACE_VARIABLE, range->start, range->end);
    }
}

/* Whether a stack that ends with a call at this address has the wanted frame as its first own. */
static bool is_wanted(const struct wanted_call *wanted, uint64_t address, bool with_callee)
{
    const struct place_search *search = wanted->search;
    const struct location *location =
        symboliser_locate(search->symboliser, search->module, address + 1);
    const struct frame *frames[MOST_INLINED + 1];
    size_t depth = 0;
    if (with_callee && location->callee)
        frames[depth++] = location->callee;
    for (size_t i = 0; i < location->count; i++)
        frames[depth++] = &location->frames[i];
    /* The report leaves out functions that are named after locks and make them for others. */
    for (size_t i = 1;
         wanted->kind == PLACE_CREATED && i < depth && is_named_after_locks(frames[i - 1]); i++)
        if (strcmp(describe_frame(search->arena, frames[i]), wanted->frame) == 0)
            return true;
    const struct stack stack = without_wrappers(frames, depth);
    return strcmp(describe_stack(search->arena, &stack), wanted->frame) == 0;
}

/* Leaves out calls to the program's other functions, but for wrappers: what those lock has a name
 * of its own. */
static void consider_code(const struct wanted_call *wanted, uint64_t start, uint64_t end)
{
    const struct binary *binary = wanted->search->module->binary;
    if (start >= end || !is_wanted(wanted, start, false))
        return;
    for (uint64_t address = start; address < end; address++)
        if (!binary_callee(binary, address + 1) || is_wanted(wanted, address, true))
            add_place(wanted->search, wanted->kind, address, address + 1);
}

static bool has_file(const struct line_table *table, const char *file)
{
    for (size_t i = 0; i < table->file_count; i++) {
        const char *path = dwarf_filesrc(table->files, i, NULL, NULL);
        if (path && strcmp(file_name_of(path), file) == 0)
            return true;
    }
    return false;
}

static void consider_lines(const struct wanted_call *wanted)
{
    const struct binary *binary = wanted->search->module->binary;
    Dwarf_CU *cursor = NULL;
    Dwarf_Die unit;
    while (binary->dwarf &&
           dwarf_get_units(binary->dwarf, cursor, &cursor, NULL, NULL, &unit, NULL) == 0) {
        const struct line_table table = line_table_of(&unit);
        if (!has_file(&table, wanted->file))
            continue;
        for (size_t i = 0; i + 1 < table.line_count; i++) {
            Dwarf_Addr start = 0;
            Dwarf_Addr end = 0;
            bool is_gap = false;
            dwarf_lineaddr(dwarf_onesrcline(table.lines, i), &start);
            dwarf_lineaddr(dwarf_onesrcline(table.lines, i + 1), &end);
            dwarf_lineendsequence(dwarf_onesrcline(table.lines, i), &is_gap);
            if (!is_gap)
                consider_code(wanted, start + binary->dwarf_bias, end + binary->dwarf_bias);
        }
    }
}

/* A function that ends by jumping to the lock function is seen only in the calls to it. */
static void consider_calls_to(const struct wanted_call *wanted, uint64_t function)
{
    const struct binary *binary = wanted->search->module->binary;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const struct range *range = &binary->symbols.items[i];
        if (!((const struct symbol *)range->owner)->is_function)
            continue;
        for (uint64_t address = range->start; address < range->end; address++) {
            const struct symbol *callee = binary_callee(binary, address + 1);
            if (callee && callee->address == function && is_wanted(wanted, address, true))
                add_place(wanted->search, wanted->kind, address, address + 1);
        }
    }
}

static void consider_functions(const struct wanted_call *wanted)
{
    const range_list *symbols = &wanted->search->module->binary->symbols;
    for (size_t i = 0; i < symbols->count; i++) {
        const struct range *range = &symbols->items[i];
        const struct symbol *symbol = range->owner;
        if (symbol->is_function && is_named(symbol, wanted->function)) {
            consider_code(wanted, range->start, range->end);
            consider_calls_to(wanted, range->start);
        }
    }
}

void find_calls(struct place_search *search, enum place_kind kind, const char *frame)
{
    struct span module = {0};
    uint64_t address = 0;
    if (rule_split_offset(span_until(frame, '\0'), &module, &address)) {
        if (span_equals(module, span_until(search->module->name, '\0')))
            add_place(search, kind, address, address + 1);
        return;
    }
    const char *bracket = strrchr(frame, '(');
    if (!bracket || bracket == frame)
        return;
    const size_t file_length = strcspn(bracket + 1, ":)");
    const struct wanted_call wanted = {
        .search = search,
        .kind = kind,
        .frame = frame,
        .function = arena_copy(search->arena, frame, (size_t)(bracket - 1 - frame)),
        .file = arena_copy(search->arena, bracket + 1, file_length),
        .has_line = bracket[1 + file_length] == ':',
    };
    if (wanted.has_line)
        consider_lines(&wanted);
    else
        consider_functions(&wanted);
}
