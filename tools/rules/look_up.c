#include "tools/rules/look_up.h"

#include "tools/report/symbols/binary.h"
#include "tools/rules/needed.h"
#include "tools/rules/places.h"
#include "tools/support/message.h"
#include "tools/support/options.h"
#include "tools/support/status.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct look_up {
    struct place_search search;
    const char *program;
    path_list files; /* the program and its libraries */
    size_t place_count;
};

/* WHAT, taken apart. */
struct target {
    const char *whole;
    enum place_kind kind;
    const char *name;
    const char *file; /* after an `@`, or null */
};

/* The report puts such words as "the 13 mutexes" first. */
static const char *after_words(const char *text, const char *words)
{
    const char *const found = strstr(text, words);
    return found ? found + strlen(words) : NULL;
}

static struct target parse_target(struct arena *arena, struct span what)
{
    static const char kind[] = " (mutex)"; /* as in the report's table */
    const char *const user = memmem(what.bytes, what.length, ", used by ", strlen(", used by "));
    if (user)
        what.length = (size_t)(user - what.bytes);
    if (what.length > strlen(kind) && span_is(span_after(what, what.length - strlen(kind)), kind))
        what.length -= strlen(kind);
    struct target target = {.whole = arena_copy(arena, what.bytes, what.length),
                            .kind = PLACE_VARIABLE};
    char *name = arena_copy(arena, what.bytes, what.length);
    char *const at = strchr(name, '@');
    if (at && (strchr(at, '/') || access(at + 1, F_OK) == 0)) {
        *at = '\0';
        target.file = at + 1;
    }
    /* The report numbers namesakes by their waiting, which differs from run to run. */
    char *const number = strrchr(name, '#');
    if (number && number > name && number[-1] == ' ' &&
        number[1 + strspn(number + 1, "0123456789")] == '\0')
        number[-1] = '\0';
    /* So does whether it tells a constructor's locks apart by caller. */
    char *const caller = strstr(name, ") from ");
    if (caller)
        caller[1] = '\0';
    const char *const created = after_words(name, "created in ");
    const char *const used = after_words(name, "first used in ");
    target.name = name;
    if (created || used) {
        target.kind = created ? PLACE_CREATED : PLACE_USED;
        target.name = created ? created : used;
    }
    return target;
}

/* Null if it is no ELF file. */
static const struct module *open_module(struct place_search *search, const char *path)
{
    struct stat status;
    const struct module *module = symboliser_file(search->symboliser, path);
    if (!module->binary || stat(path, &status) != 0)
        return NULL;
    const struct build_id id = module->binary->build_id;
    search->module = module;
    search->file_key = id.size ? file_key_of_build(id.bytes, id.size) : file_key_of_inode(&status);
    return module;
}

static bool search_file(struct place_search *search, const struct target *target, const char *path)
{
    if (!open_module(search, path))
        return false;
    if (target->kind == PLACE_VARIABLE)
        find_variable(search, target->name);
    else
        find_calls(search, target->kind, target->name);
    return true;
}

static bool names_a_module(const struct look_up *look_up, const struct target *target)
{
    struct span name = span_until(target->whole, '\0');
    uint64_t offset = 0;
    rule_split_offset(name, &name, &offset);
    for (size_t i = 0; i < look_up->files.count; i++)
        if (rule_names_module(name, look_up->files.items[i]))
            return true;
    const char *const path = arena_copy(look_up->search.arena, name.bytes, name.length);
    return strchr(path, '/') && access(path, F_OK) == 0;
}

static bool gives_names(struct look_up *look_up)
{
    for (size_t i = 0; i < look_up->files.count; i++)
        if (open_module(&look_up->search, look_up->files.items[i]) &&
            binary_imports(look_up->search.module->binary, "lockshim_set_name"))
            return true;
    return false;
}

/* Without its debug information, a call has another name than in a report that had it. */
static void point_out_debug_problem(struct place_search *search, const char *path)
{
    const struct module *module = open_module(search, path);
    if (module && *module->debug_problem)
        complain("%s", *module->debug_problem);
}

static void judge_miss(struct look_up *look_up, const struct target *target)
{
    if (target->kind != PLACE_VARIABLE && target->file)
        point_out_debug_problem(&look_up->search, target->file);
    for (size_t i = 0; target->kind != PLACE_VARIABLE && !target->file && i < look_up->files.count;
         i++)
        point_out_debug_problem(&look_up->search, look_up->files.items[i]);
    const char *const noun = target->kind == PLACE_VARIABLE ? "variable" : "call";
    if (target->file) {
        complain("the rule for '%s' matches nothing: the symbols of %s show no such %s",
                 target->whole, target->file, noun);
        exit(EXIT_OWN_FAILURE);
    }
    if (target->kind == PLACE_VARIABLE && gives_names(look_up))
        return;
    complain("the rule for '%s' matches no %s%s in %s or the libraries that it starts with; for a "
             "file that is loaded or run later, give NAME@PATH or a module's path",
             target->whole, noun, target->kind == PLACE_VARIABLE ? " or module" : "",
             look_up->program);
}

static void find_places(struct look_up *look_up, const struct target *target)
{
    struct place_search *const search = &look_up->search;
    search->found.count = 0;
    if (target->file && !search_file(search, target, target->file)) {
        complain("the rule for '%s': %s is not an ELF file that can be read", target->whole,
                 target->file);
        exit(EXIT_OWN_FAILURE);
    }
    if (!target->file && names_a_module(look_up, target))
        return;
    for (size_t i = 0; !target->file && i < look_up->files.count; i++)
        search_file(search, target, look_up->files.items[i]);
    if (search->found.count == 0)
        judge_miss(look_up, target);
    else if (search->found.count > 1 && target->kind == PLACE_VARIABLE)
        complain("%zu variables are named '%s', and the rule covers them all; MODULE+0xADDRESS, "
                 "from the JSON report, names one",
                 search->found.count, target->name);
}

static const char *with_places(struct look_up *look_up, const struct rule *rule)
{
    struct place_search *const search = &look_up->search;
    const struct target target = parse_target(search->arena, rule->what);
    /* Under a second `lockshim run`, what the first one found still holds. */
    const char *places = arena_copy(search->arena, rule->places.bytes, rule->places.length);
    if (strlen(places) <= 1) {
        find_places(look_up, &target);
        places = search->found.count ? "" : "@";
        look_up->place_count += search->found.count;
        for (size_t i = 0; i < search->found.count && i < MOST_RULE_PLACES; i++) {
            const struct rule_place *place = &search->found.items[i];
            places = arena_printf(search->arena, "%s@%c:%" PRIx64 ":%" PRIx64 ":%" PRIx64, places,
                                  place->kind, place->file, place->start, place->end);
        }
    }
    return arena_printf(search->arena, "%s=%.*s%s", target.whole, (int)rule->algorithm.length,
                        rule->algorithm.bytes, places);
}

void rules_look_up(const char *rules, const char *path)
{
    if (rules[0] == '\0' || !path)
        return;
    struct arena arena = {0};
    struct look_up look_up = {.search = {.arena = &arena, .symboliser = symboliser_new(NULL)},
                              .program = path};
    char *const real_path = realpath(path, NULL);
    LIST_APPEND(&arena, look_up.files, real_path ? real_path : path);
    list_needed(&arena, path, &look_up.files);

    const char *text = "";
    struct span rest = span_until(rules, '\0');
    for (struct rule rule; rule_take(&rest, &rule);)
        text = arena_printf(&arena, "%s%s%s", text, *text ? "," : "", with_places(&look_up, &rule));
    if (look_up.place_count > MOST_RULE_PLACES || strlen(text) >= RULES_BYTES) {
        complain("the rules match %zu places in the program, which is more than the library has "
                 "room for; name a module instead",
                 look_up.place_count);
        exit(EXIT_OWN_FAILURE);
    }
    options_export("LOCKSHIM_RULE", text);
    free(real_path);
    symboliser_free(look_up.search.symboliser);
    arena_free(&arena);
}
