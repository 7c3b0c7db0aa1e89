#include "tools/report/symbols/symboliser.h"

#include "compat/clock.h"
#include "compat/names.h"
#include "tools/report/symbols/binary_open.h"
#include "tools/report/symbols/code.h"
#include "tools/report/symbols/debug_file.h"
#include "tools/report/symbols/debug_package.h"
#include "tools/report/symbols/demangle.h"
#include "tools/report/symbols/fetch.h"
#include "tools/report/symbols/kept.h"
#include "tools/report/symbols/wrappers.h"
#include "tools/support/files.h"
#include "tools/support/message.h"
#include "tools/support/words.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct symboliser {
    struct arena arena;
    const char *debug_directory;
    struct map kept;      /* struct kept_module */
    struct map recalled;  /* the files that those came from */
    struct map modules;   /* by build id and path */
    struct map files;     /* struct binary *, by device and inode */
    struct map locations; /* by module and address */
    struct map texts;     /* printable file names, by their address in a binary */
    struct map functions; /* struct function, likewise */
    struct map generated; /* struct frame, by name */
    LIST(struct binary *) binaries;
};

struct function {
    const char *whole;
    const char *brief;
};

struct symboliser *symboliser_new(const char *debug_directory)
{
    struct symboliser *self = allocated(calloc(1, sizeof *self));
    self->debug_directory = debug_directory;
    if (debug_directory && access(debug_directory, X_OK) != 0)
        complain("cannot look in %s for debug files: %s", debug_directory, strerror(errno));
    self->modules = self->files = self->locations = self->texts = self->functions =
        (struct map){.arena = &self->arena};
    self->kept = self->recalled = self->generated = (struct map){.arena = &self->arena};
    return self;
}

void symboliser_free(struct symboliser *symboliser)
{
    for (size_t i = 0; i < symboliser->binaries.count; i++)
        binary_close(symboliser->binaries.items[i]);
    arena_free(&symboliser->arena);
    free(symboliser);
}

const char *symboliser_recall(struct symboliser *symboliser, const char *path)
{
    bool is_new = false;
    const char **error = map_get(&symboliser->recalled, path, strlen(path), sizeof *error, &is_new);
    if (is_new)
        *error = kept_read(&symboliser->kept, path);
    return *error;
}

static struct binary *binary_of(struct symboliser *self, int file, const struct stat *status,
                                const char *path)
{
    const uint64_t key[] = {status->st_dev, status->st_ino};
    bool is_new = false;
    struct binary **binary =
        map_get(&self->files, key, sizeof key, sizeof(struct binary *), &is_new);
    if (!is_new) {
        close(file);
        return *binary;
    }
    path = arena_copy(&self->arena, path, strlen(path));
    *binary = binary_open(&self->arena, file, path, self->debug_directory);
    if (*binary)
        LIST_APPEND(&self->arena, self->binaries, *binary);
    return *binary;
}

/* Sets the module's binary, or returns why not. */
static const char *attach_file(struct symboliser *self, struct module *module,
                               const struct module_identity *identity, int file)
{
    struct stat status = {0};
    fstat(file, &status);
    struct binary *binary = binary_of(self, file, &status, identity->path);
    if (!binary)
        return "is not an ELF file";
    struct build_id recorded = {identity->build_id, identity->build_id_bytes};
    if (!same_build(recorded, binary->build_id))
        return "was rebuilt after it was profiled (its build id differs)";
    uint64_t changed_ns =
        (uint64_t)status.st_mtim.tv_sec * SECOND + (uint64_t)status.st_mtim.tv_nsec;
    if (recorded.size == 0 && changed_ns > identity->in_use_unix_ns)
        return "has no build id and was changed or rebuilt after it was profiled";
    module->binary = binary;
    module->has_symbols = binary->has_symbol_table;
    module->has_lines = binary->dwarf != NULL;
    module->debug_problem = &binary->debug_problem;
    module->debug_package = debug_package_of;
    module->fetch_problem = binary->dwarf ? NULL : fetch_problem();
    return NULL;
}

static const char *attach_binary(struct symboliser *self, struct module *module,
                                 const struct module_identity *identity)
{
    int file = open_regular(identity->other_path ? identity->other_path : identity->path);
    const char *problem =
        file >= 0 ? attach_file(self, module, identity, file)
                  : arena_printf(&self->arena, "cannot be read (%s)", open_error(errno));
    if (!problem)
        return NULL;
    struct build_id recorded = {identity->build_id, identity->build_id_bytes};
    file = debug_file_open_stand_in(identity->path, recorded, self->debug_directory);
    return file >= 0 && !attach_file(self, module, identity, file) ? NULL : problem;
}

static void attach_kept(struct symboliser *self, struct module *module, uint64_t in_use_unix_ns)
{
    const char *key = kept_key(&self->arena, module->build_id, module->path, in_use_unix_ns);
    module->kept = map_find(&self->kept, key, strlen(key));
    if (!module->kept)
        return;
    module->problem = NULL;
    module->traits = &module->kept->traits;
    module->has_symbols = module->kept->has_symbols;
    module->has_lines = module->kept->has_lines;
    module->debug_problem = &module->kept->debug_problem;
}

static const char *build_id_text(struct arena *arena, const struct module_identity *identity)
{
    const char *id = "";
    for (size_t i = 0; i < identity->build_id_bytes; i++)
        id = arena_printf(arena, "%s%02x", id, identity->build_id[i]);
    return id;
}

static const char *key_of(struct arena *arena, const struct module_identity *identity)
{
    return arena_printf(arena, "%s %" PRIu64 " %s", build_id_text(arena, identity),
                        identity->build_id_bytes ? 0 : identity->in_use_unix_ns, identity->path);
}

const struct module *symboliser_known_module(const struct symboliser *symboliser,
                                             const struct module_identity *identity)
{
    struct arena scratch = {0};
    const char *key = key_of(&scratch, identity);
    const struct module *module = map_find(&symboliser->modules, key, strlen(key));
    arena_free(&scratch);
    return module;
}

const struct module *symboliser_module(struct symboliser *symboliser,
                                       const struct module_identity *identity)
{
    struct arena scratch = {0};
    const char *key = key_of(&scratch, identity);
    bool is_new = false;
    struct module *module =
        map_get(&symboliser->modules, key, strlen(key), sizeof *module, &is_new);
    if (is_new) {
        module->path = printable(&symboliser->arena, identity->path, PATH_MAX);
        module->name = shortened(&symboliser->arena, file_name_of(module->path), NAME_MAX);
        module->build_id =
            printable(&symboliser->arena, build_id_text(&scratch, identity), SIZE_MAX);
        module->traits = arena_take(&symboliser->arena, 1, sizeof *module->traits);
        module->traits->by_question.arena = &symboliser->arena;
        module->problem = attach_binary(symboliser, module, identity);
        if (module->problem)
            attach_kept(symboliser, module, identity->in_use_unix_ns);
    }
    arena_free(&scratch);
    return module;
}

const struct module *symboliser_file(struct symboliser *symboliser, const char *path)
{
    struct module_identity identity = {.path = path, .in_use_unix_ns = UINT64_MAX};
    struct stat status = {0};
    int file = open_regular(path);
    if (file >= 0)
        fstat(file, &status);
    const struct binary *binary = file >= 0 ? binary_of(symboliser, file, &status, path) : NULL;
    if (binary) {
        identity.build_id = binary->build_id.bytes;
        identity.build_id_bytes = binary->build_id.size;
    }
    return symboliser_module(symboliser, &identity);
}

static void name_frame(struct symboliser *self, struct frame *frame,
                       const struct source_place *place)
{
    struct arena *arena = &self->arena;
    bool is_new = false;
    if (place->file) {
        const char **file =
            map_get(&self->texts, &place->file, sizeof place->file, sizeof *file, &is_new);
        if (is_new)
            *file = printable(arena, place->file, PATH_MAX);
        frame->file = *file;
        frame->line = place->line;
    }
    if (place->function) {
        struct function *function = map_get(&self->functions, &place->function,
                                            sizeof place->function, sizeof *function, &is_new);
        if (is_new) {
            function->whole = demangled(arena, place->function);
            bool is_cxx = is_mangled(place->function) || frame->is_inlined;
            function->brief = is_cxx ? without_signature(arena, function->whole) : function->whole;
        }
        frame->function = function->whole;
        frame->name = function->brief;
    } else {
        frame->name = arena_printf(arena, "%s+0x%" PRIx64, frame->module->name, frame->address);
    }
    frame->is_wrapper = is_lock_wrapper(frame);
    frame->is_runtime = is_runtime(frame);
}

size_t module_places(const struct module *module, uint64_t address,
                     struct source_place places[static MOST_INLINED])
{
    if (module->kept)
        return kept_places(module->kept, address, places);
    places[0] = (struct source_place){0};
    if (!module->binary)
        return 1;
    size_t count = source_places(module->binary, address, places);
    /* DWARF gives C++ functions with internal linkage only their last name. */
    const struct symbol *symbol = binary_symbol_at(module->binary, address);
    if (symbol &&
        (!places[0].function || (is_mangled(symbol->name) && !is_mangled(places[0].function))))
        places[0].function = symbol->name;
    return count;
}

const struct symbol *module_callee(const struct module *module, uint64_t return_address)
{
    if (module->kept)
        return kept_callee(module->kept, return_address);
    return module->binary ? binary_callee(module->binary, return_address) : NULL;
}

const struct symbol *module_variable(const struct module *module, uint64_t address)
{
    if (module->kept)
        return kept_variable(module->kept, address);
    return module->binary ? binary_symbol_at(module->binary, address) : NULL;
}

static const struct frame *callee_frame(struct symboliser *self, const struct module *module,
                                        uint64_t return_address)
{
    const struct symbol *callee = module_callee(module, return_address);
    if (!callee)
        return NULL;
    struct source_place places[MOST_INLINED];
    module_places(module, callee->address, places);
    places[0].line = 0; /* of the jump, which is unknown */
    struct frame *frame = arena_take(&self->arena, 1, sizeof *frame);
    *frame = (struct frame){.module = module, .address = callee->address};
    name_frame(self, frame, &places[0]);
    return frame;
}

const struct location *symboliser_locate(struct symboliser *symboliser, const struct module *module,
                                         uint64_t return_address)
{
    const uint64_t key[] = {(uintptr_t)module, return_address};
    bool is_new = false;
    struct location *location =
        map_get(&symboliser->locations, key, sizeof key, sizeof *location, &is_new);
    if (!is_new)
        return location;

    uint64_t address = return_address - 1; /* inside the call */
    struct source_place places[MOST_INLINED];
    size_t count = module_places(module, address, places);
    struct frame *frames = arena_take(&symboliser->arena, count, sizeof *frames);
    for (size_t i = 0; i < count; i++) {
        frames[i] =
            (struct frame){.module = module, .address = address, .is_inlined = i + 1 < count};
        name_frame(symboliser, &frames[i], &places[count - 1 - i]);
    }
    *location = (struct location){frames, count, callee_frame(symboliser, module, return_address)};
    return location;
}

/* Of "(wrapper managed-to-native) Monitor:Exit (object)", the middle. */
static const char *without_remarks(struct arena *arena, const char *name)
{
    const char *const remark_end = *name == '(' ? strstr(name, ") ") : NULL;
    const char *const start = remark_end ? remark_end + strlen(") ") : name;
    const char *const arguments = strstr(start, " (");
    const size_t length = arguments ? (size_t)(arguments - start) : strlen(start);
    return length && length < strlen(name) ? arena_copy(arena, start, length) : name;
}

const struct frame *symboliser_generated(struct symboliser *symboliser, const char *name)
{
    static const struct frame unnamed = {.name = "[JIT]"};
    if (!name)
        return &unnamed;
    bool is_new = false;
    struct frame *frame =
        map_get(&symboliser->generated, name, strlen(name), sizeof *frame, &is_new);
    if (is_new) {
        frame->function = printable(&symboliser->arena, name, SIZE_MAX);
        frame->name = without_remarks(&symboliser->arena, frame->function);
    }
    return frame;
}

const char *symboliser_variable(struct arena *arena, const struct module *module, uint64_t address)
{
    const struct symbol *symbol = module_variable(module, address);
    if (!symbol)
        return NULL;
    const char *name = variable_name(arena, symbol->name);
    if (address == symbol->address)
        return name;
    return arena_printf(arena, "%s+0x%" PRIx64, name, address - symbol->address);
}
