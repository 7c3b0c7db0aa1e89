#include "tools/report/load/keep_names.h"

#include "tools/report/symbols/kept.h"
#include "tools/support/words.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    LONGEST_NAME = 1 << 13
};

enum question {
    ASK_FRAME,
    ASK_CODE,
    ASK_VARIABLE,
    ASK_TRAITS
};

struct keeping {
    struct arena arena;
    struct symboliser *symboliser;
    FILE *file;
    const struct module *module; /* that the lines are about */
    struct map answered;
};

struct loaded_module {
    const struct module *module; /* null if there is nothing to ask */
    const char *key;
    uint64_t bias;
};

bool recall_names(const struct loader *loader, const char *directory)
{
    struct arena *const arena = &loader->report->arena;
    const char *const path = arena_printf(arena, "%s/" KEPT_FILE, directory);
    const char *const error = symboliser_recall(loader->symboliser, path);
    if (error)
        report_warn(loader->report,
                    arena_printf(arena, "%s %s.", printable(arena, path, PATH_MAX), error));
    return !error;
}

static void put_text(struct keeping *keeping, const char *text)
{
    fprintf(keeping->file, "\t%s", text ? printable(&keeping->arena, text, LONGEST_NAME) : "");
}

/* True once for each question, and then the module's line has been written. */
static bool is_unanswered(struct keeping *keeping, const struct loaded_module *loaded,
                          enum question question, uint64_t address)
{
    const struct module *const module = loaded->module;
    const uint64_t key[] = {(uintptr_t)module, question, address};
    bool is_new = false;
    map_number(&keeping->answered, key, sizeof key, &is_new);
    if (is_new && keeping->module != module) {
        fprintf(keeping->file, "module\t%s\t%d\t%d\n", loaded->key, module->has_symbols,
                module->has_lines);
        keeping->module = module;
    }
    return is_new;
}

static void keep_code(struct keeping *keeping, const struct loaded_module *loaded, uint64_t address)
{
    if (!is_unanswered(keeping, loaded, ASK_CODE, address))
        return;
    struct source_place places[MOST_INLINED];
    const size_t count = module_places(loaded->module, address, places);
    fprintf(keeping->file, "code\t0x%" PRIx64, address);
    for (size_t i = 0; i < count; i++) {
        put_text(keeping, places[i].function);
        put_text(keeping, places[i].file);
        fprintf(keeping->file, "\t%u", places[i].line);
    }
    fputc('\n', keeping->file);
}

static void put_symbol(struct keeping *keeping, const char *type, uint64_t address,
                       const struct symbol *symbol)
{
    fprintf(keeping->file, "%s\t0x%" PRIx64 "\t0x%" PRIx64, type, address,
            symbol ? symbol->address : 0);
    put_text(keeping, symbol ? symbol->name : NULL);
    fputc('\n', keeping->file);
}

static void keep_frame(struct keeping *keeping, const struct loaded_module *loaded,
                       uint64_t return_address)
{
    if (!is_unanswered(keeping, loaded, ASK_FRAME, return_address))
        return;
    keep_code(keeping, loaded, return_address - 1);
    const struct symbol *const callee = module_callee(loaded->module, return_address);
    if (callee) {
        put_symbol(keeping, "call", return_address, callee);
        keep_code(keeping, loaded, callee->address);
    }
}

static void keep_traits(struct keeping *keeping, const struct loaded_module *loaded)
{
    const struct traits *const traits = loaded->module->traits;
    if (!is_unanswered(keeping, loaded, ASK_TRAITS, 0))
        return;
    for (size_t i = 0; i < traits->all.count; i++) {
        fprintf(keeping->file, "trait\t0x%" PRIx64, traits->all.items[i]->address);
        put_text(keeping, traits->all.items[i]->question);
        put_text(keeping, traits->all.items[i]->answer);
        fputc('\n', keeping->file);
    }
}

/* Null if the module has no names to give. `modules` remembers, by id. */
static const struct loaded_module *module_by_id(struct keeping *keeping,
                                                const struct snapshot *snapshot,
                                                struct loaded_module *modules, uint32_t id)
{
    struct profile_module record;
    if (!snapshot_record(snapshot, PROFILE_MODULES, id, &record))
        return NULL;
    struct loaded_module *const loaded = &modules[id - 1];
    if (!loaded->key) {
        const struct module_identity identity = {.path = snapshot_string(snapshot, record.path),
                                                 .build_id = record.build_id,
                                                 .build_id_bytes =
                                                     record.build_id_bytes < sizeof record.build_id
                                                         ? record.build_id_bytes
                                                         : sizeof record.build_id,
                                                 .in_use_unix_ns = snapshot->header.began_unix_ns};
        /* A file that the report did not need is not worth opening. */
        const struct module *const module = symboliser_known_module(keeping->symboliser, &identity);
        *loaded = (struct loaded_module){.key = "", .bias = record.bias};
        if (module && !module->problem) {
            loaded->module = module;
            loaded->key =
                kept_key(&keeping->arena, module->build_id, module->path, identity.in_use_unix_ns);
            keep_traits(keeping, loaded);
        }
    }
    return loaded->module ? loaded : NULL;
}

static void keep_snapshot(struct keeping *keeping, const struct snapshot *snapshot)
{
    struct loaded_module *const modules =
        arena_take(&keeping->arena, snapshot->sections[PROFILE_MODULES].count, sizeof *modules);
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_FRAMES].count; id++) {
        struct profile_frame frame;
        if (!snapshot_record(snapshot, PROFILE_FRAMES, id, &frame))
            continue;
        const struct loaded_module *loaded = module_by_id(keeping, snapshot, modules, frame.module);
        if (loaded)
            keep_frame(keeping, loaded, frame.address - loaded->bias);
    }
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_OBJECTS].count; id++) {
        struct profile_object object;
        if (!snapshot_record(snapshot, PROFILE_OBJECTS, id, &object) || !object.address)
            continue;
        const struct loaded_module *loaded =
            module_by_id(keeping, snapshot, modules, object.module);
        const uint64_t address = loaded ? object.address - loaded->bias : 0;
        if (loaded && is_unanswered(keeping, loaded, ASK_VARIABLE, address))
            put_symbol(keeping, "variable", address, module_variable(loaded->module, address));
    }
}

static bool write_names(struct keeping *keeping, struct living *living, const char *directory)
{
    fprintf(keeping->file, KEPT_MAGIC "%d\n", KEPT_VERSION);
    path_list files = run_profiles(&keeping->arena, directory);
    const path_list samples = run_samples(&keeping->arena, directory);
    for (size_t i = 0; i < samples.count; i++)
        LIST_APPEND(&keeping->arena, files, samples.items[i]);
    for (size_t i = 0; i < files.count; i++) {
        struct snapshot snapshot;
        if (!snapshot_read(&snapshot, files.items[i], living, &keeping->arena))
            keep_snapshot(keeping, &snapshot);
        snapshot_free(&snapshot);
    }
    fputs("end\n", keeping->file);
    const bool failed = ferror(keeping->file);
    return fclose(keeping->file) == 0 && !failed;
}

bool keep_names(const struct loader *loader, const char *directory)
{
    struct keeping keeping = {.symboliser = loader->symboliser};
    keeping.answered.arena = &keeping.arena;
    const char *const path = arena_printf(&keeping.arena, "%s/" KEPT_FILE, directory);
    char *const draft = arena_printf(&keeping.arena, "%s.XXXXXX", path);
    const int descriptor = mkostemp(draft, O_CLOEXEC);
    bool done = descriptor >= 0;
    if (done) {
        keeping.file = allocated(fdopen(descriptor, "w"));
        done = write_names(&keeping, loader->living, directory) && rename(draft, path) == 0;
    }
    const int error = errno;
    if (!done && descriptor >= 0)
        unlink(draft);
    arena_free(&keeping.arena);
    errno = error;
    return done;
}
