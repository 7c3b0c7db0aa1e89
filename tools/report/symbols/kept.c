#include "tools/report/symbols/kept.h"

#include "tools/support/files.h"
#include "tools/support/words.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_LINE = 1 << 18,
    LONGEST_QUESTION = 256
};

struct place_list {
    LIST(struct source_place) all;
};

struct reading {
    struct map *modules;
    struct kept_module *module; /* that the lines are about */
    char *rest;                 /* of the line */
    bool is_sound;
    bool has_ended;
};

const char *kept_key(struct arena *arena, const char *build_id, const char *path,
                     uint64_t in_use_unix_ns)
{
    return *build_id ? build_id : arena_printf(arena, "%" PRIu64 " %s", in_use_unix_ns, path);
}

static const char *next_field(struct reading *reading)
{
    reading->is_sound &= reading->rest != NULL;
    return reading->rest ? strsep(&reading->rest, "\t") : "";
}

/* Null if it is empty. */
static const char *next_text(struct reading *reading)
{
    const char *const field = next_field(reading);
    return *field ? printable(reading->modules->arena, field, SIZE_MAX) : NULL;
}

static uint64_t next_number(struct reading *reading)
{
    const char *const field = next_field(reading);
    char *end = NULL;
    const uint64_t number = strtoull(field, &end, 0);
    reading->is_sound &= end != field && *end == '\0';
    return number;
}

static void read_module(struct reading *reading)
{
    const char *const key = next_field(reading);
    bool is_new = false;
    struct kept_module *const module = reading->module =
        map_get(reading->modules, key, strlen(key), sizeof *module, &is_new);
    if (is_new)
        module->places = module->callees = module->variables = module->traits.by_question =
            (struct map){.arena = reading->modules->arena};
    module->has_symbols |= next_number(reading) != 0;
    module->has_lines |= next_number(reading) != 0;
}

static void read_code(struct reading *reading)
{
    const uint64_t address = next_number(reading);
    struct place_list places = {0};
    do {
        struct source_place place = {.function = next_text(reading)};
        place.file = next_text(reading);
        place.line = (unsigned)next_number(reading);
        LIST_APPEND(reading->modules->arena, places.all, place);
    } while (reading->rest && places.all.count < MOST_INLINED);
    bool is_new = false;
    if (reading->is_sound)
        *(struct place_list *)map_get(&reading->module->places, &address, sizeof address,
                                      sizeof places, &is_new) = places;
}

static void read_symbol(struct reading *reading, struct map *symbols)
{
    const uint64_t address = next_number(reading);
    struct symbol symbol = {.address = next_number(reading)};
    symbol.name = next_text(reading);
    bool is_new = false;
    if (reading->is_sound)
        *(struct symbol *)map_get(symbols, &address, sizeof address, sizeof symbol, &is_new) =
            symbol;
}

/* Notes `answer`, unless it is null or there is one already. Returns the one that stands. */
static const char *trait_of(struct traits *traits, uint64_t address, const char *question,
                            const char *answer)
{
    char key[LONGEST_QUESTION];
    snprintf(key, sizeof key, "%" PRIx64 " %s", address, question);
    const struct trait *const known = map_find(&traits->by_question, key, strlen(key));
    if (known || !answer)
        return known ? known->answer : NULL;
    struct arena *const arena = traits->by_question.arena;
    bool is_new = false;
    struct trait *const trait =
        map_get(&traits->by_question, key, strlen(key), sizeof *trait, &is_new);
    *trait = (struct trait){address, printable(arena, question, LONGEST_QUESTION),
                            printable(arena, answer, SIZE_MAX)};
    LIST_APPEND(arena, traits->all, trait);
    return trait->answer;
}

const char *frame_trait(const struct frame *frame, const char *question, const char *seen)
{
    if (!frame->module || !frame->module->traits)
        return seen;
    return trait_of(frame->module->traits, frame->address, question, seen);
}

bool frame_has_trait(const struct frame *frame, const char *question, bool seen)
{
    return frame_trait(frame, question, seen ? "yes" : NULL) != NULL;
}

static void read_trait(struct reading *reading)
{
    const uint64_t address = next_number(reading);
    const char *const question = next_field(reading);
    const char *const answer = next_field(reading);
    if (reading->is_sound)
        trait_of(&reading->module->traits, address, question, answer);
}

static void read_line(struct reading *reading)
{
    const char *const type = next_field(reading);
    if (strcmp(type, "end") == 0)
        reading->has_ended = true;
    else if (strcmp(type, "module") == 0)
        read_module(reading);
    else if (!reading->module)
        reading->is_sound = false;
    else if (strcmp(type, "code") == 0)
        read_code(reading);
    else if (strcmp(type, "trait") == 0)
        read_trait(reading);
    else if (strcmp(type, "call") == 0)
        read_symbol(reading, &reading->module->callees);
    else if (strcmp(type, "variable") == 0)
        read_symbol(reading, &reading->module->variables);
}

static const char *read_lines(struct map *modules, FILE *file, char line[static LONGEST_LINE])
{
    if (!fgets(line, LONGEST_LINE, file) || strncmp(line, KEPT_MAGIC, strlen(KEPT_MAGIC)) != 0)
        return "is not a file of names";
    const unsigned long version = strtoul(line + strlen(KEPT_MAGIC), NULL, 10);
    if (version > KEPT_VERSION)
        return arena_printf(modules->arena,
                            "has format version %lu, newer than this lockshim's %d: upgrade",
                            version, KEPT_VERSION);
    struct reading reading = {.modules = modules, .is_sound = true};
    while (reading.is_sound && !reading.has_ended && fgets(line, LONGEST_LINE, file)) {
        char *const end = strchr(line, '\n');
        if (!end)
            break;
        *end = '\0';
        reading.rest = line;
        read_line(&reading);
    }
    return reading.has_ended ? NULL : "is truncated or corrupt";
}

const char *kept_read(struct map *modules, const char *path)
{
    const int descriptor = open_regular(path);
    if (descriptor < 0)
        return errno == ENOENT
                   ? NULL
                   : arena_printf(modules->arena, "cannot be read (%s)", open_error(errno));
    FILE *const file = allocated(fdopen(descriptor, "r"));
    char *const line = allocated(malloc(LONGEST_LINE));
    const char *const error = read_lines(modules, file, line);
    free(line);
    fclose(file);
    return error;
}

static const void *look_up(struct kept_module *module, const struct map *answers, uint64_t address)
{
    const void *const answer = map_find(answers, &address, sizeof address);
    if (!answer)
        module->debug_problem = "It is gone or rebuilt, and only some of its names were kept";
    return answer;
}

size_t kept_places(struct kept_module *module, uint64_t address,
                   struct source_place places[static MOST_INLINED])
{
    const struct place_list *const kept = look_up(module, &module->places, address);
    if (!kept) {
        places[0] = (struct source_place){0};
        return 1;
    }
    memcpy(places, kept->all.items, kept->all.count * sizeof *places);
    return kept->all.count;
}

const struct symbol *kept_callee(const struct kept_module *module, uint64_t return_address)
{
    return map_find(&module->callees, &return_address, sizeof return_address);
}

const struct symbol *kept_variable(struct kept_module *module, uint64_t address)
{
    const struct symbol *const symbol = look_up(module, &module->variables, address);
    return symbol && symbol->name ? symbol : NULL;
}
